"""Frequency curves and the law of annual maxima, against worked values and scipy's GEV."""

import numpy as np
import pytest
from scipy.stats import genextreme

from floodjpm.drivers import extremes
from floodjpm.drivers.frequency import Sample, by_storm_type, highest_daily_mean, running_sums


def test_curves_follow_the_methods_worked_example():
    weights = np.array([0.8, 0.1, 0.03, 0.02, 0.02, 0.015, 0.01, 0.005])
    tc = Sample(np.array([0.3, 1.0, 1.99, 2.0, 2.005, 2.01, 2.012, 3.0]), weights)
    nt = Sample(np.array([0.4, 1.5, 2.008]), 2 * np.array([0.97, 0.02, 0.01]))
    found = by_storm_type(tc, nt, np.array([0.1, 0.05, 0.002]))
    assert found.tolist() == [[1.0, 2.0, 3.0], [0.4, 1.5, 2.008], [1.99, 2.005, 3.0]]
    assert np.isnan(tc.at(np.array([0.7])))  # one storm a year leaves 37 % of years without any


def test_a_daily_mean_is_that_of_calendar_days_that_may_begin_at_any_hour():
    flows = np.random.default_rng(1).gamma(2, 50, (3, 110))
    plain = [
        np.mean([max(one[at : at + 24].mean() for at in range(hour, 87, 24)) for hour in range(24)])
        for one in flows
    ]
    assert highest_daily_mean(flows, 24) == pytest.approx(plain)
    assert highest_daily_mean(np.array([2.0, 4.0]), 24) == 3
    assert running_sums(np.array([1.0, 2, 3, 4]), 3).tolist() == [6, 9]


@pytest.mark.parametrize("shape", [-0.3, 0, 0.15])
def test_a_long_record_gives_back_its_law(shape, monkeypatch):
    monkeypatch.setattr(extremes, "RESAMPLES", 10)
    law, aeps = genextreme(shape, 100, 30), np.array([0.5, 0.1, 0.01])
    values = extremes.fit_annual_maxima(law.ppf((np.arange(5000) + 0.5) / 5000), aeps)[0]
    assert values == pytest.approx(law.isf(aeps), rel=0.01)


def test_the_band_holds_the_truth_nearly_nine_times_in_ten(monkeypatch):
    monkeypatch.setattr(extremes, "RESAMPLES", 1000)
    law, aeps = genextreme(-0.1, 100, 30), np.array([0.5, 0.1, 0.02])
    records = law.rvs((300, 30), random_state=1)
    _, lower, upper = np.stack([extremes.fit_annual_maxima(record, aeps) for record in records], axis=1)
    truth = law.isf(aeps)
    assert ((lower < truth) & (truth < upper)).mean(axis=0) == pytest.approx(0.88, abs=0.06)
    assert (truth > upper).mean() == pytest.approx((truth < lower).mean(), abs=0.05)
