"""Whole-process benchmarks on the CPU, each comparison made in one run.

    python benches/compare.py methods CASE [--against COMMAND]...   projected against dense, and others
    python benches/compare.py grid         the same 3D problem on finer and finer grids
    python benches/compare.py frequency    time and ranks against the wavelengths across a block
    python benches/compare.py devito       the dense step against Devito's (pip install devito)

Needs Linux or macOS, and `cargo build --release` first.
"""

import argparse
import csv
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("LRWH_PROGRAM", str(ROOT / "target" / "release" / "lrwh-gpu"))
THREADS = "2"


@dataclass
class Run:
    seconds: float
    megabytes: float
    summary: dict[str, Any]
    # The seconds since the solve began, after each iteration.
    marks: list[float]
    # An ocean's transmission loss at each receiver.
    loss: list[float]


def timed(command: Sequence[str]) -> tuple[float, float]:
    """Run a command, and return its seconds and its peak megabytes. Status 3 is "not converged"."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        sys.exit(f"failed: {shlex.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def solve(case: Path, flags: Sequence[str] = (), repeats: int = 1, program: str = PROGRAM) -> Run:
    """Return the fastest of several runs."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            command = [program, "solve", str(case), "--out", out, "--backend", "cpu", "--threads", THREADS]
            seconds, megabytes = timed([*command, *flags])
            with Path(out, "history.csv").open() as history:
                marks = [float(row["seconds"]) for row in csv.DictReader(history)]
            with Path(out, "receivers.csv").open() as receivers:
                loss = [float(row["tl_db"]) for row in csv.DictReader(receivers) if "tl_db" in row]
            runs.append(Run(seconds, megabytes, json.loads(Path(out, "summary.json").read_text()), marks, loss))
    return min(runs, key=lambda run: run.seconds)


def solve_text(text: str, flags: Sequence[str] = (), repeats: int = 1, program: str = PROGRAM) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_text(text)
        return solve(case, flags, repeats, program)


def row(name: str, run: Run) -> None:
    facts = run.summary
    state = "" if facts["converged"] else ", not converged"
    share = facts["stored_values"] / (2 * facts["unknowns"])
    print(
        f"| {name}{state} | {facts['unknowns']:.3g} | {run.seconds:.3f} | {run.megabytes:.0f} "
        f"| {facts['iterations']} | {facts['time_steps']} | {facts['max_rank']} | {share:.2g} |",
        flush=True,
    )


def head() -> None:
    print("| Run | Unknowns | Seconds | MB | Iterations | Steps | Rank | Share stored |\n|" + " --- |" * 8)


def open_box(size: Sequence[int], points: int, frequency: float) -> str:
    """A Gaussian source in a row of unit blocks with outflow faces."""
    position = [0.25, 0.5, 0.5][: len(size)]
    return (
        f"frequency = {frequency}\n[domain]\nsize = {list(size)}\nblocks = {list(size)}\npoints = {points}\n"
        f"order = 4\n[medium]\nspeed = 1\n[boundary]\ndefault = 'outflow'\n"
        f"[[source]]\nkind = 'gaussian'\nposition = {position}\n"
    )


def methods(case: Path, flags: Sequence[str], against: Sequence[str], repeats: int) -> None:
    head()
    ours, dense = (solve(case, [*flags, "--method", method], repeats) for method in ("projected", "dense"))
    row("projected", ours)
    row("dense", dense)
    print(f"\ndense / projected: {dense.seconds / ours.seconds:.1f}")
    for command in against:
        seconds, megabytes = timed(shlex.split(command))
        print(f"{command}: {seconds:.2f} s, {megabytes:.0f} MB, {seconds / ours.seconds:.1f} times projected")


def grid(against: Sequence[str]) -> None:
    head()
    runs = {points: solve_text(open_box([4, 1, 1], points, 10), repeats=3) for points in (101, 301, 1001)}
    for points, run in runs.items():
        row(f"projected, {points}³", run)
    coarse = solve_text(open_box([4, 1, 1], 101, 10), ["--method", "dense"])
    row("dense, 101³", coarse)
    # With the paper's stopping test an iteration is one period. The first also sets up the load.
    two = "[solver]\nresidual = 1e-9\nanderson = 0\nmax_iterations = 3\n"
    fine = solve_text(open_box([4, 1, 1], 301, 10) + two, ["--method", "dense"])
    row("dense, 301³, three periods", fine)
    one = solve_text(open_box([4, 1, 1], 101, 10) + two, ["--method", "dense"])
    periods = 3 * coarse.summary["time_steps"] / one.summary["time_steps"]
    period = fine.marks[2] - fine.marks[1]
    print(f"\ndense at 301³, extrapolated: {period:.1f} s a period × {periods:.0f} periods = {period * periods:.0f} s")
    print(f"dense / projected at 301³: {period * periods / runs[301].seconds:.0f}")
    for command in against:
        seconds = timed(shlex.split(command))[0]
        print(f"{command}: {seconds:.2f} s, {seconds / runs[301].seconds:.1f} times projected at 301³")


def frequency() -> None:
    head()
    for size in ([2, 1], [2, 1, 1]):
        for wavelengths in (5, 10, 20, 40):
            text = open_box(size, 15 * wavelengths + 1, wavelengths)
            row(f"{len(size)}D, {wavelengths} wavelengths, projected", solve_text(text))
            if len(size) == 2 or wavelengths <= 10:
                row(f"{len(size)}D, {wavelengths} wavelengths, dense", solve_text(text, ["--method", "dense"]))


def devito(bench: str) -> None:
    os.environ.update(DEVITO_LANGUAGE="openmp", DEVITO_LOGGING="ERROR", OMP_NUM_THREADS=THREADS)
    import devito as dv
    import numpy as np

    points, steps = 301, 30
    field = dv.TimeFunction(name="u", grid=dv.Grid((points,) * 3, dtype=np.float64), time_order=2, space_order=4)
    field.data[:] = 1.0
    operator = dv.Operator(dv.Eq(field.forward, 2 * field - field.backward + 1e-6 * field.laplace))
    best = 0.0
    for rows in (8, 8, 16, 32, 64):
        started = time.perf_counter()
        operator.apply(time_m=1, time_M=steps, x0_blk0_size=rows, y0_blk0_size=rows)
        best = max(best, points**3 * steps / (time.perf_counter() - started))
    print(f"Devito at 301³, point updates a second: {best:.3e}", flush=True)
    environment = {**os.environ, "RAYON_NUM_THREADS": THREADS}
    subprocess.run([*shlex.split(bench), "stencil"], cwd=ROOT, env=environment, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=["methods", "grid", "frequency", "devito"])
    parser.add_argument("case", nargs="?", type=Path, default=ROOT / "tests/fixtures/reference/open-2d.toml")
    parser.add_argument("--against", action="append", default=[], help="another solver's command to time")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each method, of which the best counts")
    parser.add_argument("--bench", default="cargo bench --quiet --bench cpu --", help="how to run benches/cpu.rs")
    arguments, flags = parser.parse_known_args()
    if arguments.benchmark == "methods":
        methods(arguments.case, flags, arguments.against, arguments.repeats)
    elif arguments.benchmark == "grid":
        grid(arguments.against)
    elif arguments.benchmark == "frequency":
        frequency()
    else:
        devito(arguments.bench)


if __name__ == "__main__":
    main()
