"""Which oceans take seconds, minutes or hours: the table of docs/performance.md.

    python benches/costs.py [--longest SECONDS]

An ocean is solved if `check` expects it to take no longer than that. Any other has the forecast, marked with a star.
Needs Linux or macOS, and `cargo build --release` first.
"""

import argparse
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from compare import solve
from ranges import UNITS, forecast

FREQUENCIES = (10, 50, 200, 1000)
# Without this, `check` refuses what would take over a day.
UNLIMITED = ("--max-hours", "1e6")
REFUSED = 2


@dataclass
class Ocean:
    """A thermocline over sand. Lengths are in metres."""

    geometry: str
    is_sloping: bool
    depth: int
    reach: int
    # Above this frequency even `check` takes minutes.
    highest: int = max(FREQUENCIES)

    def name(self) -> str:
        return f"{'3D' if self.geometry == '3d' else '2D'}, {'sloping' if self.is_sloping else 'flat'}"

    def flags(self) -> list[str]:
        return ["--method", "columns" if self.geometry == "3d" else "direct", *UNLIMITED]

    def text(self, hertz: int) -> str:
        seabed = [[0, self.depth], [self.reach, self.depth / 2]] if self.is_sloping else self.depth
        square = f"grid.y = {[-self.reach / 2, self.reach / 2]}\n" if self.geometry == "3d" else ""
        return (
            f"frequency = {hertz}\nocean.geometry = '{self.geometry}'\n"
            "water.speed = [[0, 1520], [20, 1518], [60, 1495], [1000, 1485], [5000, 1545]]\n"
            f"seabed.depth = {seabed}\nbottom.material = 'sand'\nsource.depth = 30\nreceivers.depths = 40\n"
            f"receivers.ranges = {{ first = {self.reach / 10}, last = {self.reach}, count = 91 }}\n{square}"
        )


OCEANS = (
    Ocean("cylindrical", False, 100, 100_000),
    Ocean("cylindrical", False, 4000, 100_000),
    Ocean("cylindrical", True, 100, 5000),
    Ocean("cylindrical", True, 100, 50_000),
    Ocean("cylindrical", True, 1000, 20_000),
    Ocean("cylindrical", True, 3000, 100_000),
    Ocean("3d", True, 100, 2000),
    Ocean("3d", True, 200, 10_000, highest=50),
)


def rounded(seconds: float) -> str:
    for unit, name in (("day", "days"), ("hour", "h"), ("minute", "min")):
        if seconds >= 1.5 * UNITS[unit]:
            return f"{seconds / UNITS[unit]:.0f} {name}"
    return f"{seconds:.0f} s" if seconds >= 1 else f"{max(seconds, 0.1):.1f} s"


def cost(ocean: Ocean, hertz: int, longest: float) -> str:
    """The time of a solve. If `check` refuses it, the reason goes to standard error."""
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_text(ocean.text(hertz))
        try:
            seconds = forecast(case, ocean.flags())["time"]
        except subprocess.CalledProcessError as error:
            if error.returncode != REFUSED:
                raise
            print(error.stderr.strip(), file=sys.stderr)
            return "too large"
        return rounded(solve(case, ocean.flags()).seconds) if seconds <= longest else rounded(seconds) + r"\*"


def row(ocean: Ocean, longest: float) -> str:
    cells = [ocean.name(), f"{ocean.depth} m", f"{ocean.reach // 1000} km"]
    for hertz in FREQUENCIES:
        cells.append(cost(ocean, hertz, longest) if hertz <= ocean.highest else "not tried")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--longest", type=float, default=10, help="the longest forecast that is solved, in seconds")
    longest = parser.parse_args().longest
    titles = ["Ocean", "Depth", "Range", *(f"{hertz} Hz" for hertz in FREQUENCIES)]
    print(f"| {' | '.join(titles)} |\n|" + " --- |" * len(titles))
    for ocean in OCEANS:
        print(row(ocean, longest), flush=True)


if __name__ == "__main__":
    main()
