"""Fixes that can be read, but that a mistyped digit or hemisphere has thrown off their track."""

import numpy as np

from floodjpm.arrays import Floats
from floodjpm.formats.lonlat import distance_km

_MAX_DETOUR_KM = 300.0
"""The Atlantic record's greatest, from 1851 to 2024, is 171 km."""
_MAX_SPEED_KMH = 200.0
"""That record's greatest over six hours is 146 km/h."""
_MAX_SPIKE_HPA = 50.0
_SYNOPTIC_H = 6.0
MAX_GAP_H = 48.0
_FEWEST_FIXES = 4


def stray_fix(hours: Floats, lonlat: Floats, pressure_hpa: Floats) -> tuple[int, str] | None:
    """The index of the fix that fits its track least, and what is wrong with it. Pressures may be NaN."""
    if len(hours) < _FEWEST_FIXES:
        return None
    step_h, step_km = np.diff(hours), distance_km(lonlat[:-1], lonlat[1:])
    detour_km = (step_km[:-1] + step_km[1:] - distance_km(lonlat[:-2], lonlat[2:])) / 2
    # A storm has more room to wander between fixes that lie further apart.
    span_h = np.maximum(step_h, _SYNOPTIC_H)
    excess = detour_km / (_MAX_DETOUR_KM * np.minimum(span_h[:-1], span_h[1:]) / _SYNOPTIC_H)
    is_leap = step_km / span_h > _MAX_SPEED_KMH
    rise_hpa = np.diff(pressure_hpa)
    is_steep = np.abs(rise_hpa) > _MAX_SPIKE_HPA * span_h / _SYNOPTIC_H
    for end, inner, third in ((0, 1, 2), (-1, -2, -3)):
        if step_h[end] > MAX_GAP_H >= step_h[inner]:
            return end, f"its time lies {step_h[end] / 24:,.0f} days from the rest"
        if is_leap[end] and distance_km(lonlat[end], lonlat[third]) > step_km[inner]:
            return end, f"it lies {step_km[end]:,.0f} km from the rest"
        if is_steep[end] and not is_steep[inner]:
            return end, f"{pressure_hpa[end]:g} hPa is far from the pressure beside it"
    if excess.max() > 1:
        return int(excess.argmax()) + 1, f"it lies {detour_km[excess.argmax()]:,.0f} km off the track"
    for before in np.flatnonzero(is_steep[:-1] & is_steep[1:] & (rise_hpa[:-1] * rise_hpa[1:] < 0)):
        return int(before) + 1, f"{pressure_hpa[before + 1]:g} hPa is far from the pressures before and after"
    return None
