"""Storm suites against the published masses; their error and confidence limits against a far larger suite.

FLOODJPM_DATA holds tracks/ (HURDAT2 and the Extended Best Track) and jpm/ (the published CHS-LA masses).
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sizes import TOY, sized

from floodjpm.fit.storms import fitting, inputs
from floodjpm.fit.storms.layout import parallel_suite
from floodjpm.fit.storms.masses import weigh
from floodjpm.fit.storms.selection import SiteCells, possible_storms

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.reference_data import DATA  # noqa: E402
from support.suite_trials import AEPS, KINDS, Site, at_aeps, depths_m, limits_m  # noqa: E402

EXAMPLE = ROOT / "config" / "maurepas"
SUITES, COUNT, TRUTH_LOG2 = sized((20, 140, 15), (1, 16, 7))
FIELDS, TRUTH_FIELDS = 8, 16
MAUREPAS = Site(
    (-90.5, 30.25),
    ((-89.7, 30.12, 295, 100, 7, -90.1, 30.19, 4, 10), (-90.3, 29.9, 330, 80, 15, -90.4, 30.15, 8, 4)),
)
MOBILE = Site(
    (-88.03, 30.45),
    ((-88.03, 29.9, 0, 90, 33, -88.03, 30.14, 14, 1), (-88.3, 30.3, 330, 50, 8, -88.03, 30.45, 4, 5)),
)
CASES = {
    "Lake Maurepas, on which the method was tuned": (MAUREPAS, range(1, 1 + SUITES)),
    "Mobile Bay, not tuned on": (MOBILE, range(101, 101 + SUITES)),
}


def compare_masses(climate: fitting.Climate, published: pd.DataFrame) -> None:
    ours = fitting.lay_out_tracks(climate, EXAMPLE / "layout_paper.csv", 1).tables["storms.csv"]
    theirs, classes = published["prob"].fillna(0), [0, 20, 40, 60, 80, 100, 120, 150]
    for name, key in (("heading", ours["heading_deg"]), ("deficit", pd.cut(ours["dp_hpa"], classes))):
        masses = pd.DataFrame({"floodjpm": ours["prob"], "published": theirs})
        print(f"\nMass by {name}\n{masses.groupby(key, observed=True).sum().T.round(4).to_string()}")
    for name in ("heading_deg", "dp_hpa"):
        print(f"Mean {name}: {ours[name] @ ours['prob']:.1f}, published {ours[name] @ theirs:.1f}")
    print(f"Our mass on the storms that have none published: {ours['prob'][theirs == 0].sum():.3f}")


def judge(climate: fitting.Climate, site: Site, seeds: range) -> None:
    laws, rate, rng = climate.laws, climate.rate_per_year, np.random.default_rng(seeds[0])
    storms, masses = possible_storms(laws, TRUTH_LOG2, seed=0)
    truth = at_aeps(depths_m(site.drivers(storms), TRUTH_FIELDS, rng), masses, rate)
    families = inputs.read_layout(EXAMPLE / "layout_paper.csv", laws.coast)
    # The records' counts of landfalls are spread evenly over their Poisson law.
    shares = rng.permutation((np.arange(len(seeds)) + 0.5) / len(seeds))
    recorded = stats.poisson.ppf(shares, len(climate.landfalls)) / climate.years

    cells, found = SiteCells(laws, rate, site.lonlat, COUNT), defaultdict(list)
    for seed, recorded_rate in zip(seeds, recorded, strict=True):
        chosen = cells.select(seed)
        suites = {"140 storms": (chosen.suite, chosen.masses, chosen.stratum)}
        if not TOY:
            tracks = parallel_suite(laws, families, seed)
            suites["645 storms"] = (tracks, weigh(laws, tracks), None)
        for name, (suite, masses, stratum) in suites.items():
            depths = depths_m(site.drivers(suite), FIELDS, rng)
            found[name, "RMS error"].append(at_aeps(depths, masses, rate) / truth - 1)
            for case, used_rate, settings in (
                ("held, rate exact and left out", rate, {"leave_out": ["rates"]}),
                ("held, rate from a record", recorded_rate, {"tc_record_years": climate.years}),
                ("held, rate exact but not left out", rate, {"tc_record_years": climate.years}),
            ):
                lower, upper = limits_m(depths, masses, stratum, used_rate, seed, **settings)
                found[name, case].append((lower <= truth) & (truth <= upper))

    rows = {}
    for (name, case), values in found.items():
        power = 2 if case == "RMS error" else 1
        values = np.array(values, dtype=float) ** power
        means = np.vstack([values.mean(axis=(0, 3)), values.mean(axis=(0, 1, 3))])
        rows[name, case] = 100 * means.T.ravel() ** (1 / power)
    columns = pd.MultiIndex.from_product([KINDS, [*(f"{100 * aep:g}" for aep in AEPS), "all"]])
    print(f"Percent, by kind of cell and AEP, over {len(seeds)} suites against {2**TRUTH_LOG2:,} storms")
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows)), columns)
    print(table.round(1).to_string(), flush=True)


def main() -> None:
    if not (DATA / "tracks").is_dir():
        print(f"Skipped: there are no track records in {DATA}.")
        return
    climate = fitting.fit_climate(
        DATA / "tracks/hurdat2-1851-2024.txt.gz",
        EXAMPLE / "coast.csv",
        DATA / "tracks/ebtrk_atlc_1988_2018.txt",
        (1950, 2022),
    )
    print(f"{len(climate.landfalls)} landfalls, {climate.rate_per_year:.3f} a year; the paper has 1.184")
    compare_masses(climate, pd.read_csv(DATA / "jpm/chs_la_645_joined.csv"))
    for name, (site, seeds) in list(CASES.items())[: sized(None, 1)]:
        print(f"\n{name}")
        judge(climate, site, seeds)


if __name__ == "__main__":
    main()
