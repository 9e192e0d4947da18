"""Benchmarks of uneven seabeds: time, memory and error, each comparison made in one run.

    python benches/seabeds.py errors                     two 3D charts as columns, and three tracks as blocks
    python benches/seabeds.py equal                      rock and wedge: each way's least time for a median of 0.05 dB
    python benches/seabeds.py shelf                      as blocks, against the flat guide of that length
    python benches/seabeds.py corner --earlier PROGRAM   a corner of the 3D wedge, against an earlier build
    python benches/seabeds.py wedge-3d                   the whole 3D wedge

Needs Linux or macOS, and `cargo build --release` first.
"""

import argparse
import csv
import statistics
from collections.abc import Sequence
from pathlib import Path

from compare import PROGRAM, ROOT, Run, solve, solve_text

CASES = ROOT / "cases"
REFERENCES = ROOT / "tests" / "fixtures" / "ocean"
BLOCKS = ("--method", "projected")
EQUAL_ERROR = 0.05
RESOLUTIONS = (8, 9, 10, 12, 14, 17, 20, 24, 30, 36, 44, 54)


def errors(loss: Sequence[float], name: str) -> tuple[float, float]:
    """The median and the 95th percentile of the error in dB, over the first receivers of a reference."""
    with (REFERENCES / f"{name}.csv").open() as table:
        gaps = [abs(found - float(row["tl_db"])) for found, row in zip(loss, csv.DictReader(table))]
    return statistics.median(gaps), statistics.quantiles(gaps, n=20, method="inclusive")[-1]


def report(title: str, run: Run, name: str) -> None:
    median, tail = errors(run.loss, name)
    print(f"| {title} | {run.seconds:.2f} | {run.megabytes:.0f} | {median:.3f} | {tail:.3f} |", flush=True)


def movable(case: Path, data: str) -> str:
    """The text of a case, with the whole path of its data file."""
    return case.read_text().replace(f'"{data}"', f"'{case.parent / data}'")


def equal() -> None:
    texts = {
        "rock": movable(REFERENCES / "rock.toml", "rock-seabed.csv"),
        "wedge": f"[ocean]\nenv = '{REFERENCES / 'wedge.env'}'\n",
    }
    for name, text in texts.items():
        report(f"{name}, projected with default settings", solve_text(text, BLOCKS, repeats=3), name)
        for straight, method in (("false", "projected"), ("true", "projected"), ("true", "dense")):
            for points in RESOLUTIONS:
                tuned = f"{text}[grid]\nstraight = {straight}\npoints_per_wavelength = {points}\n"
                # All take the same grid's error, so the cheapest method finds the resolution.
                if errors(solve_text(tuned).loss, name)[0] <= EQUAL_ERROR:
                    break
            run = solve_text(tuned, ["--method", method], repeats=1 if method == "dense" else 3)
            report(f"{name}, straight = {straight}, {method}, {points} points a wavelength", run, name)


def defaults() -> None:
    for name in ("la-jolla", "wedge-3d"):
        report(name, solve(CASES / f"{name}.toml"), name)
    tracks = {"rock": REFERENCES / "rock.toml", "wedge": REFERENCES / "wedge.env", "shelf": CASES / "shelf.toml"}
    for name, case in tracks.items():
        report(f"{name}, projected", solve(case, BLOCKS, repeats=1 if name == "shelf" else 3), name)


def shelf() -> None:
    flat = solve(CASES / "pekeris.toml", [*BLOCKS, "--ranges", "100:30000:300"], repeats=3)
    run = solve(CASES / "shelf.toml", BLOCKS, repeats=3)
    report(f"shelf, {run.seconds / flat.seconds:.1f} times the {flat.seconds:.2f} s of the flat guide", run, "shelf")


def corner(earlier: str) -> None:
    text = movable(CASES / "wedge-3d.toml", "wedge-3d-depths.csv") + "[grid]\nx = [0, 2000]\ny = [-600, 600]\n"
    for title, program in (("corner", PROGRAM), ("corner, earlier build", earlier)):
        report(title, solve_text(text, [*BLOCKS, "--ranges", "500:2000:31"], program=program), "wedge-3d")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=["errors", "equal", "shelf", "corner", "wedge-3d"])
    parser.add_argument("--earlier", help="the program of an earlier commit")
    arguments = parser.parse_args()
    print("| Run | Seconds | MB | Median error (dB) | 95th percentile (dB) |\n|" + " --- |" * 5)
    if arguments.benchmark == "errors":
        defaults()
    elif arguments.benchmark == "equal":
        equal()
    elif arguments.benchmark == "shelf":
        shelf()
    elif arguments.benchmark == "corner":
        corner(arguments.earlier or parser.error("`corner` needs --earlier"))
    else:
        report("wedge-3d", solve(CASES / "wedge-3d.toml"), "wedge-3d")


if __name__ == "__main__":
    main()
