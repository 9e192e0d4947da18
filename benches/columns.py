"""Benchmarks of the columns method on the La Jolla chart: time and memory, beside the forecasts of `check`.

    python benches/columns.py area        squares around the source, at 20 Hz
    python benches/columns.py frequency   a square of 4.5 km

Needs Linux or macOS, and `cargo build --release` first. `cargo bench --bench cpu -- columns` times the step alone.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from compare import PROGRAM, ROOT, solve


def square(side: float, hertz: float) -> str:
    """The example on a square around the source, with receivers on four lines across its half."""
    text = (ROOT / "cases" / "la-jolla.toml").read_text().split("[receivers]")[0]
    text = text.replace('"la-jolla-depths.npy"', f"'{ROOT / 'cases' / 'la-jolla-depths.npy'}'")
    ys = [-0.6 * side, 0.4 * side]
    return (
        text.replace("frequency = 20.0", f"frequency = {hertz}")
        + f"[receivers]\ndepths = 30\ny = {[-0.5 * side, -0.25 * side, 0, 0.25 * side]}\n"
        + f"ranges = {{ first = {0.1 * side}, last = {0.5 * side}, count = 41 }}\n"
        + f"[grid]\nx = {[-0.5 * side, 0.5 * side]}\ny = {ys}\n"
    )


def report(side: float, hertz: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.toml"
        case.write_text(square(side, hertz))
        checked = subprocess.run([PROGRAM, "check", case], capture_output=True, text=True, check=True).stdout
        run = solve(case)
    facts = [re.findall(f"^{name} +(.*)", checked, re.MULTILINE)[0] for name in ("grid", "expected time", "expected memory")]
    print(f"| {side / 1e3:g} km | {hertz:g} Hz | {run.seconds:.1f} s | {run.megabytes:.0f} MB |", " | ".join(facts), "|", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["area"]:
        for metres in (1875, 3750, 7500):
            report(metres, 20)
    elif sys.argv[1:] == ["frequency"]:
        for frequency in (10, 20, 40):
            report(4500, frequency)
    else:
        sys.exit(__doc__)
