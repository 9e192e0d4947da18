"""Benchmarks of the direct method on 2D oceans, each comparison made in one run.

    python benches/tracks.py own       each example at two accuracies, and as blocks
    python benches/tracks.py others    against pyram and KRAKENC (pip install numpy pyram pelagic)
    python benches/tracks.py sources   sixteen source depths against one, from Python (pip install .)
    python benches/tracks.py solids    oceans with shear, against the same without

Needs Linux or macOS, and `cargo build --release` first.
"""

import re
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from compare import THREADS, solve, solve_text
from seabeds import BLOCKS, CASES, REFERENCES, errors, movable, report

HEAD = "| Run | Seconds | MB | Median error (dB) | 95th percentile (dB) |\n|" + " --- |" * 5
# pyram's steps in range and depth, and its Padé terms.
STEPS = {
    "shelf": [(20.0, 1.0, 6), (10.0, 0.5, 6), (5.0, 0.25, 6)],
    "slope": [(50.0, 1.0, 6), (10.0, 0.5, 6), (5.0, 0.25, 6)],
    "munk": [(250.0, 1.0, 8), (250.0, 0.5, 8), (25.0, 0.5, 6)],
}


def ours(name: str) -> None:
    for accuracy in ("0.1", "1"):
        report(f"{name}, accuracy {accuracy}", solve(CASES / f"{name}.toml", ["--accuracy", accuracy], repeats=3), name)


def own() -> None:
    print(HEAD)
    for name in STEPS:
        ours(name)
    for name in ("shelf", "slope"):
        report(f"{name}, projected", solve(CASES / f"{name}.toml", BLOCKS), name)


def table(value: Any) -> Any:
    """The rows that a case gives, or names."""
    import numpy as np

    if not isinstance(value, str):
        return np.array(value if isinstance(value, list) else [[0.0, value], [1e5, value]])
    lines = (CASES / value).read_text().splitlines()
    return np.loadtxt([line for line in lines if line[:1].isdigit()], delimiter=",")


def parabolic(case: dict[str, Any], dr: float, dz: float, terms: int) -> Sequence[float]:
    import numpy as np
    from pyram.PyRAM import PyRAM

    (depths, speeds), seabed, zero = table(case["water"]["speed"]).T, table(case["seabed"]["depth"]), np.zeros(1)
    bottom = [np.array([[case["bottom"][key]]]) for key in ("speed", "density", "loss")]
    heard, (first, last, count) = np.atleast_1d(case["receivers"]["depths"]), case["receivers"]["ranges"].values()
    every = {"ndr": round((last - first) / (count - 1) / dr), "ndz": round(5 / dz), "zmplt": max(heard) + 10}
    grid = {"rmax": last, "dr": dr, "dz": dz, "np": terms, "c0": 1500.0, **every}
    water = depths.copy(), zero, speeds[:, None].copy()
    found = PyRAM(case["frequency"], case["source"]["depth"], heard[0], *water, zero, zero, *bottom, seabed, **grid).run()
    lines = [found["TL Grid"][np.argmin(abs(found["Depths"] - depth))] for depth in heard]
    return list(np.concatenate([np.interp(np.linspace(first, last, count), found["Ranges"], it) for it in lines]))


def krakenc(case: dict[str, Any], fastest: float) -> Sequence[float]:
    """The loss in a flat ocean from KRAKENC's modes up to a phase speed, with its own choice of mesh."""
    from pelagic import kraken

    rows = "".join(f"{depth} {speed} 0 1 0 0\n" for depth, speed in table(case["water"]["speed"]))
    depth, bottom, (first, last, count) = case["seabed"]["depth"], case["bottom"], case["receivers"]["ranges"].values()
    places = f"1\n{case['source']['depth']} /\n1\n{case['receivers']['depths']} /\n"
    below = f"'A' 0\n{depth} {bottom['speed']} 0 {bottom['density']} {bottom['loss']} 0\n"
    with tempfile.TemporaryDirectory() as folder:
        env = Path(folder, "case.env")
        env.write_text(f"'flat'\n{case['frequency']}\n1\n'CVW'\n0 0 {depth}\n{rows}{below}1400 {fastest}\n{last / 1e3}\n{places}")
        env.with_suffix(".flp").write_text(f"/\n'RA'\n9999\n1\n0 /\n{count}\n{first / 1e3} {last / 1e3} /\n{places}1\n0 /\n")
        result = kraken.load(env, solver="krakenc").run()
    return list(result.frequencies[0].field.transmission_loss().ravel())


def best(work: Callable[[], Any]) -> tuple[float, Any]:
    """The least seconds of three runs, and the result. The first may compile."""
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def others() -> None:
    print(HEAD)
    # A child process starts with its parent's memory, so ours come first.
    for name in STEPS:
        ours(name)
    for name, steps in STEPS.items():
        case = tomllib.loads((CASES / f"{name}.toml").read_text())
        ways = {"pyram, {} m by {} m, {} terms".format(*it): partial(parabolic, case, *it) for it in steps}
        if name == "munk":
            ways |= {f"KRAKENC, to {speed:g} m/s": partial(krakenc, case, speed) for speed in (1600.0, 2000.0, 1e6)}
        for title, way in ways.items():
            seconds, loss = best(way)
            median, tail = errors(loss, name)
            print(f"| {name}, {title} | {seconds:.2f} | | {median:.3f} | {tail:.3f} |", flush=True)


def sources() -> None:
    import lrwh_gpu

    text, seconds = movable(CASES / "shelf.toml", "shelf-seabed.csv"), []
    with tempfile.TemporaryDirectory() as folder:
        for depths in ([60], list(range(15, 95, 5))):
            Path(folder, "case.toml").write_text(text.replace("depth = 60.0", f"depth = {depths}"))
            case = lrwh_gpu.load(Path(folder, "case.toml"))
            seconds.append(best(partial(case.solve, threads=int(THREADS), quiet=True))[0])
    print(f"one source: {seconds[0]:.2f} s; sixteen: {seconds[1]:.2f} s, {seconds[1] / seconds[0]:.2f} times as long")


def solids() -> None:
    print("| Ocean | Seconds | Without shear | Median error (dB) | 95th percentile (dB) |\n|" + " --- |" * 5)
    texts = {name: (REFERENCES / f"{name}.toml").read_text() for name in ("scholte", "elastic-wedge", "elastic-ridge")}
    shelf, sand = movable(CASES / "shelf.toml", "shelf-seabed.csv"), "material = 'sand'\nshear_speed = 100\n"
    texts["shelf of soft sand"] = re.sub(r"\[bottom\][^\[]*", f"[bottom]\n{sand}", shelf)
    texts["shelf under 20 m of it"] = shelf.replace("[bottom]", f"[[seabed.layer]]\nthickness = 20\n{sand}[bottom]")
    for name, text in texts.items():
        solid, fluid = (solve_text(f"{key}\n{text}", repeats=3) for key in ("", "ocean.shear = false"))
        gaps = "{:.4f} | {:.4f}".format(*errors(solid.loss, name)) if (REFERENCES / f"{name}.csv").exists() else "|"
        print(f"| {name} | {solid.seconds:.2f} | {fluid.seconds:.2f} | {gaps} |", flush=True)


if __name__ == "__main__":
    benchmarks = {"own": own, "others": others, "sources": sources, "solids": solids}
    benchmarks.get(" ".join(sys.argv[1:]), lambda: sys.exit(__doc__))()
