"""Benchmarks of long ranges and of the forecasts of `check`, each comparison made in one run.

    python benches/ranges.py pekeris [--earlier PROGRAM]   time and memory of blocks against range
    python benches/ranges.py examples --earlier PROGRAM    each example against an earlier build
    python benches/ranges.py forecasts [CASE]...           what `check` expects against what a solve takes

Needs Linux or macOS, and `cargo build --release` first.
"""

import argparse
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from compare import PROGRAM, ROOT, THREADS, Run, head, row, solve

CASES = ROOT / "cases"
UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "year": 31557600, "kB": 1e-3, "MB": 1, "GB": 1e3}


def pekeris(earlier: str | None) -> None:
    head()
    runs: dict[int, Run] = {}
    for kilometres in (3, 30, 300):
        flags = ["--method", "projected", "--ranges", f"100:{kilometres * 1000}:300"]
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
    # An earlier build may need hours for these.
    for case in sorted(set(CASES.glob("*.toml")) - {CASES / f"{it}.toml" for it in ("munk", "la-jolla", "wedge-3d")}):
        # The two take turns, since a shared machine changes its speed.
        pairs = [(solve(case).seconds, solve(case, program=earlier).seconds)]
        pairs += [(solve(case).seconds, solve(case, program=earlier).seconds) for _ in range(6) if pairs[0][1] < 5]
        ours, theirs = map(min, zip(*pairs))
        print(f"| {case.stem} | {ours:.3f} | {theirs:.3f} | {theirs / ours:.2f} |", flush=True)


def forecast(case: Path, flags: Sequence[str] = ()) -> dict[str, float]:
    """What `check` expects: the `time` in seconds, which is 0 if it is under one, and the `memory` in megabytes."""
    command = [PROGRAM, "check", str(case), "--threads", THREADS, *flags]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def expected(what: str) -> float:
        line = re.findall(f"^expected {what} +(.*)", printed, re.MULTILINE)[0]
        if line.startswith("under a second"):
            return 0.0
        count, unit = re.findall(rf"([\d.e]+|\ba) ({'|'.join(UNITS)})", line)[0]
        return float(count.replace("a", "1")) * UNITS[unit]

    return {what: expected(what) for what in ("time", "memory")}


def forecasts(cases: Sequence[Path], flags: Sequence[str]) -> None:
    print("| Case | Expected seconds | Seconds | Expected MB | MB |\n|" + " --- |" * 5)
    for case in cases:
        expected, run = forecast(case, flags), solve(case, flags)
        seconds = f"{expected['time']:.0f}" if expected["time"] else "under 1"
        print(f"| {case.stem} | {seconds} | {run.seconds:.1f} | {expected['memory']:.0f} | {run.megabytes:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=["pekeris", "examples", "forecasts"])
    parser.add_argument("cases", nargs="*", type=Path, help="for `forecasts` [default: the smaller oceans]")
    parser.add_argument("--earlier", help="the program of an earlier commit")
    arguments, flags = parser.parse_known_args()
    if arguments.benchmark == "pekeris":
        pekeris(arguments.earlier)
    elif arguments.benchmark == "examples":
        examples(arguments.earlier or parser.error("`examples` needs --earlier"))
    else:
        forecasts(arguments.cases or [CASES / f"{name}.toml" for name in ("pekeris", "summer", "wedge", "seamount")], flags)


if __name__ == "__main__":
    main()
