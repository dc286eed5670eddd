import json
import os
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from floodjpm.config.products import ProductSettings
from floodjpm.geometry import to_lonlat
from floodjpm.hazard.assembly import reduce
from floodjpm.report.results import Results
from floodjpm.report.standalone import write_report
from support.coast import CRS, SOUTH, WEST, coastal_plain

NAMES = ["</script><script>document.title='taken'</script>", "=HYPERLINK(\"x\"), 'b'", "$\\frac{ & <b>"]
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """A whole report, in feet, whose names and ids try to be code."""
    folder = tmp_path_factory.mktemp("report")
    places = to_lonlat(np.array([[3300, 700], [4400, 1200], [6100, 2900]]) + np.array([WEST, SOUTH]), CRS)
    pd.DataFrame({"name": NAMES, "lon": places[:, 0], "lat": places[:, 1]}).to_csv(
        folder / "points.csv", index=False
    )
    line = to_lonlat(np.array([[-1000, 1500], [7900, 1500]]) + np.array([WEST, SOUTH]), CRS)
    (folder / "line.geojson").write_text(json.dumps({"type": "LineString", "coordinates": line.tolist()}))
    settings = ProductSettings(
        aeps=(0.1, 0.01),
        tolerance_m=0.1,
        design_points=folder / "points.csv",
        transect=folder / "line.geojson",
        units="ft",
        uncertainty={},
    )
    ensemble = coastal_plain(attributes={"title": NAMES[0], "notice": "=Synthetic <i>plain</i>."})
    events = replace(ensemble.events, id=np.char.add("=<i>", ensemble.events.id))
    ensemble = replace(ensemble, events=events, estimated=np.arange(len(events.id)) % 2 == 0)
    ensemble = replace(ensemble, depth_error_m=np.array(0.03), share_error=np.array(8.0))
    reduce(ensemble, settings, folder / "hazard.nc")
    results = Results(xr.load_dataset(folder / "hazard.nc"), settings)
    write_report(results, ensemble, folder)
    return SimpleNamespace(
        folder=folder, results=results, hazard=results.dataset, names=NAMES, ensemble=ensemble
    )


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        chromium = None
    if not chromium:
        reason = "the page's tests need chromium on PATH, and playwright"
        pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET.split(), "--disable-sync"])


@pytest.fixture
def visit(browser):
    """Open a page. The test fails if it logs anything or asks for anything but itself."""
    page, messages, requests, opened = browser.new_page(viewport={"width": 1300, "height": 1100}), [], [], []
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))
    page.on("request", lambda request: requests.append(request.url[:500]))

    def open_page(path):
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", state="attached")
        return page

    yield open_page
    page.close()
    assert messages == []
    assert [url for url in requests if not url.startswith("data:")] == opened
