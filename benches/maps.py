"""How well an average over range, and one tone, stand for a band: python benches/maps.py (pip install . first)."""

import warnings
from typing import Any

import numpy as np

import lrwh_gpu

SEABEDS = {"flat": 60, "rising": [[0, 100], [3400, 30]], "falling": [[0, 40], [3400, 200]], "beach": [[0, 60], [3200, 0]]}
# Only places that have lost less than 70 dB are compared.
SOURCE_DB, FAINTEST_DB = 180, 110


def levels(seabed: Any, **keys: Any) -> Any:
    sea = {"water": 1500, "seabed": seabed, "bottom": {"material": "sand"}, "source": 10, "accuracy": 1}
    case = lrwh_gpu.ocean(**sea, ranges=np.linspace(100, 3000, 59), levels=keys)
    return case.map(bearings=[0, 180], quiet=True)["level_db"].values[0]


def main() -> None:
    warnings.simplefilter("ignore", lrwh_gpu.CaseWarning)
    print("| Track | Depth | Hz | Over range: median, 95th percentile (dB) | By one tone |\n|" + " --- |" * 5)
    for name, seabed in SEABEDS.items():
        for depth, hertz in [("max", 40), ("max", 125), (15, 40), (15, 125)]:
            line = [[hertz, SOURCE_DB]]
            truth = levels(seabed, bands=line, depth=depth, average="frequency", frequencies_per_band=15)
            gaps = [abs(levels(seabed, depth=depth, **{kind: line}) - truth)[truth > FAINTEST_DB] for kind in ("bands", "tones")]
            cells = ["{:.2f}, {:.2f}".format(*np.percentile(it, [50, 95])) for it in gaps]
            print(f"| {name} | {depth} | {hertz} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
