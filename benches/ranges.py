"""Benchmarks of long ranges and of the forecasts of `check`, each comparison made in one run.

    python benches/ranges.py pekeris [--earlier PROGRAM]   time and memory against range
    python benches/ranges.py munk [--others-only]          the deep ocean against pyram and normal modes
    python benches/ranges.py examples --earlier PROGRAM    each example against an earlier build
    python benches/ranges.py forecasts [CASE]...           what `check` expects against what a solve takes

Needs Linux or macOS, and `cargo build --release` first. `munk` needs `pip install numpy scipy pyram`.
"""

import argparse
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from compare import PROGRAM, ROOT, THREADS, Run, head, row, solve, timed

CASES = ROOT / "cases"
UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "kB": 1e-3, "MB": 1, "GB": 1e3}


def pekeris(earlier: str | None) -> None:
    head()
    runs: dict[int, Run] = {}
    for kilometres in (3, 30, 300):
        flags = ["--ranges", f"100:{kilometres * 1000}:300"]
        runs[kilometres] = solve(CASES / "pekeris.toml", flags, repeats=3)
        row(f"{kilometres} km", runs[kilometres])
        if earlier and kilometres < 300:
            before = solve(CASES / "pekeris.toml", flags, program=earlier)
            row(f"{kilometres} km, earlier build: {before.seconds / runs[kilometres].seconds:.1f} times as long", before)
    for near, far in ((3, 30), (30, 300)):
        growth = runs[far].seconds / runs[near].seconds, runs[far].megabytes / runs[near].megabytes
        print(f"from {near} to {far} km: {growth[0]:.1f} times the time, {growth[1]:.1f} times the memory")


def examples(earlier: str) -> None:
    print("| Example | Seconds | Earlier build | Ratio |\n|" + " --- |" * 4)
    for case in sorted(set(CASES.glob("*.toml")) - {CASES / "munk.toml"}):
        # The two take turns, since a shared machine changes its speed.
        pairs = [(solve(case).seconds, solve(case, program=earlier).seconds)]
        pairs += [(solve(case).seconds, solve(case, program=earlier).seconds) for _ in range(6) if pairs[0][1] < 5]
        ours, theirs = map(min, zip(*pairs))
        print(f"| {case.stem} | {ours:.3f} | {theirs:.3f} | {theirs / ours:.2f} |", flush=True)


def forecasts(cases: Sequence[Path], flags: Sequence[str]) -> None:
    print("| Case | Expected seconds | Seconds | Expected MB | MB |\n|" + " --- |" * 5)
    for case in cases:
        command = [PROGRAM, "check", str(case), "--threads", THREADS, *flags]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        expected = []
        for what in ("time", "memory"):
            found = re.search(rf"expected {what} +about ([\d.]+|a) ({'|'.join(UNITS)})", printed)
            expected.append(f"{float(found[1].replace('a', '1')) * UNITS[found[2]]:.0f}" if found else "under 1")
        run = solve(case, flags)
        print(f"| {case.stem} | {expected[0]} | {run.seconds:.1f} | {expected[1]} | {run.megabytes:.0f} |", flush=True)


def munk(others_only: bool) -> None:
    import numpy as np
    from pyram.PyRAM import PyRAM
    from scipy.linalg import eigh_tridiagonal
    from scipy.special import hankel2

    depths, speeds = np.loadtxt(CASES / "munk-profile.csv", delimiter=",", skiprows=2).T
    reference = np.genfromtxt(ROOT / "tests/fixtures/ocean/munk.csv", delimiter=",", names=True)
    ranges = reference["range_m"]

    def report(name: str, seconds: float, loss: Any) -> None:
        gaps = np.abs(loss - reference["tl_db"])
        print(f"| {name} | {seconds:.2f} | {np.median(gaps):.3f} | {np.percentile(gaps, 95):.3f} |", flush=True)

    def measure(name: str, compute: Callable[..., Any], *settings: float) -> None:
        started = time.perf_counter()
        loss = compute(*settings)
        report(name.format(*settings), time.perf_counter() - started, loss)

    def parabolic(dr: float, dz: float, terms: int) -> Any:
        zero, seabed = np.zeros(1), np.array([[0.0, 5000.0], [1e5, 5000.0]])
        bottom = [np.array([[value]]) for value in (1600.0, 1.8, 0.8)]
        water = depths, zero, speeds[:, None].copy()
        grid = {"rmax": 1e5, "dr": dr, "dz": dz, "np": terms, "ndr": round(250 / dr), "ndz": 1000, "c0": 1500.0}
        found = PyRAM(50.0, 1000.0, 800.0, *water, zero, zero, *bottom, seabed, **grid).run()
        return np.interp(ranges, found["Ranges"], found["TL Line"])

    def modes(dz: float, fastest: float) -> Any:
        """The modes up to a phase speed, over a deep false bottom."""
        omega, z = 2 * np.pi * 50, np.arange(dz, 6000, dz)
        wet = np.clip((5000 - z) / dz + 0.5, 0, 1)
        weight, link = wet + (1 - wet) / 1.8, np.where(np.r_[z, 6000] <= 5000, 1, 1 / 1.8) / dz**2
        sand = (1 - wet) / 1.8 * (omega / 1600) ** 2 / weight
        squares = wet * (omega / np.interp(z, depths, speeds)) ** 2 / weight + sand
        diagonal, beside = squares - (link[:-1] + link[1:]) / weight, link[1:-1] / np.sqrt(weight[:-1] * weight[1:])
        values, shapes = eigh_tridiagonal(diagonal, beside, select="v", select_range=((omega / fastest) ** 2, 1.0))
        # The leading error of the second difference is known, and is taken out.
        values -= dz**2 / 12 * np.sum(((squares[:, None] - values) * shapes) ** 2, axis=0)
        # The seabed's loss couples these real modes into the complex ones, leaky modes included.
        values, mixes = np.linalg.eig(np.diag(values) - 2j * 0.8 / 54.575 * (shapes.T * sand) @ shapes)
        source, receiver = shapes[[round(1000 / dz) - 1, round(800 / dz) - 1]]
        strengths = (receiver @ mixes) * np.linalg.solve(mixes, source) / dz
        return -20 * np.log10(np.pi * np.abs(hankel2(0, np.outer(ranges, np.sqrt(values))) @ strengths))

    print("| Code | Seconds | Median error (dB) | 95th percentile (dB) |\n|" + " --- |" * 4)
    parabolic(250.0, 2.0, 4)  # compiles pyram
    for settings in ((250.0, 1.0, 8), (250.0, 0.5, 8), (125.0, 0.5, 8), (25.0, 0.5, 6)):
        measure("pyram, dr = {} m, dz = {} m, {} Padé terms", parabolic, *settings)
    for spacing, fastest in ((2.0, 2000.0), (1.0, 3000.0)):
        measure("Normal modes, dz = {} m, to {} m/s", modes, spacing, fastest)
    if not others_only:
        with tempfile.TemporaryDirectory() as out:
            flags = ["--out", out, "--backend", "cpu", "--threads", THREADS]
            seconds, megabytes = timed([PROGRAM, "solve", str(CASES / "munk.toml"), *flags])
            loss = np.genfromtxt(Path(out, "receivers.csv"), delimiter=",", names=True)["tl_db"]
        report(f"lrwh-gpu, in {megabytes:.0f} MB", seconds, loss)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=["pekeris", "munk", "examples", "forecasts"])
    parser.add_argument("cases", nargs="*", type=Path, help="for `forecasts` [default: the smaller oceans]")
    parser.add_argument("--earlier", help="the program of an earlier commit")
    parser.add_argument("--others-only", action="store_true", help="time only the codes that we compare with")
    arguments, flags = parser.parse_known_args()
    if arguments.benchmark == "pekeris":
        pekeris(arguments.earlier)
    elif arguments.benchmark == "munk":
        munk(arguments.others_only)
    elif arguments.benchmark == "examples":
        examples(arguments.earlier or parser.error("`examples` needs --earlier"))
    else:
        forecasts(arguments.cases or [CASES / f"{name}.toml" for name in ("pekeris", "summer", "wedge", "seamount")], flags)


if __name__ == "__main__":
    main()
