"""A million samples of a 3D solution, from Python and from `lrwh-gpu export`, in one run.

    python benches/sampling.py SOLUTION     a solution.npz, or a folder of results

Needs Linux or macOS, `cargo build --release`, and the Python package installed.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from compare import PROGRAM, timed
from numpy.typing import NDArray

import lrwh_gpu

SIDE = 100
REPEATS = 3


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def export(path: str, *flags: str) -> tuple[float, NDArray[np.complex128]]:
    """The time of the command, and what it wrote."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "samples.npy")
        seconds, _ = timed([PROGRAM, "export", path, "--out", str(out), *flags])
        return seconds, np.load(out)


def sample(path: str, coordinates: Mapping[str, Any]) -> tuple[float, NDArray[np.complex128]]:
    """The time that Python takes to load the solution and sample it, and the values."""
    began = time.perf_counter()
    values = (
        lrwh_gpu.load_solution(path)
        .sample(**coordinates)["pressure"]
        .transpose(..., *coordinates, missing_dims="ignore")
        .values
    )
    return time.perf_counter() - began, values


def compare(name: str, path: str, flags: Sequence[str], coordinates: Mapping[str, Any]) -> None:
    times = []
    for _ in range(REPEATS):
        (theirs, exported), (ours, sampled) = export(path, *flags), sample(path, coordinates)
        times.append((theirs, ours))
    (theirs, ours), difference = np.min(times, axis=0), abs(sampled - exported).max() / abs(exported).max()
    print(f"{name}: export {theirs:.2f} s, Python {ours:.2f} s, ratio {ours / theirs:.2f}, difference {difference:.0e}")


def main(path: str) -> None:
    solution = lrwh_gpu.load_solution(path)
    bounds, unknowns = solution.bounds, solution.report["unknowns"]
    axes: dict[str, Any] = {name: np.linspace(*ends, SIDE) for name, ends in bounds.items()}
    lazy, before = solution.sample(**axes)["pressure"], peak_megabytes()
    lazy.load()
    print(f"sampling takes {peak_megabytes() - before:.0f} MB, and the expanded field {16e-6 * unknowns:.0f} MB")
    compare("a grid", path, [f"--points={SIDE}"], axes)

    diagonal = ":".join(",".join(map(str, corner)) for corner in zip(*bounds.values()))
    line = {name: xr.DataArray(np.linspace(*ends, SIDE**3), dims="point") for name, ends in bounds.items()}
    compare("a slanted line", path, [f"--line={diagonal}", f"--points={SIDE**3}"], line)


if __name__ == "__main__":
    main(sys.argv[1])
