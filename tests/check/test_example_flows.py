"""The example's rivers beside the USGS records that they were fitted to."""

import numpy as np
import pytest

from floodjpm.config.references import Reference
from floodjpm.drivers.frequency import by_storm_type
from floodjpm.example import write_example
from floodjpm.store.inventory import Inventory
from floodjpm.store.peak_flows import flow_samples
from floodjpm.study.references import read_band
from floodjpm.study.study import Study
from support.studies import configure


def test_its_daily_flows_lie_within_each_gauges_band(tmp_path, data):
    """With a quarter of the rain fields, since non-tropical storms decide these AEPs."""
    write_example(tmp_path, "quick")
    configure(tmp_path, tropical={"rain_fields": 4})
    study = Study(tmp_path)
    samples, _ = flow_samples(Inventory(study), make_missing=True)
    assert len(study.config.references) == 4
    for shipped in study.config.references.values():
        (record,) = (data / "hydro").glob(f"{shipped.at}*_{shipped.site}_filled.csv")
        band, summary = read_band(Reference(driver="daily_flow", file=record)), read_band(shipped)
        assert np.array([summary.lower, summary.upper]) == pytest.approx(
            np.array([band.lower, band.upper]), abs=0.5
        )
        flows = by_storm_type(*samples["daily_flow", shipped.at], band.aeps)[-1]
        assert {0.5, 0.1} <= set(band.aeps)
        assert ((band.lower < flows) & (flows < band.upper)).all()
