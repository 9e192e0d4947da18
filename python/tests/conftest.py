"""What the tests share. They test the installed package, and the command that came with it."""

import shutil
import subprocess
import sysconfig
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import lrwh_gpu

matplotlib.use("Agg")
ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
COMMAND = shutil.which("lrwh-gpu", path=sysconfig.get_path("scripts"))

SAND = {"speed": 1700, "density": 1.5, "loss": 0.5}
SLOPE = {
    "frequency": 25,
    "water": [[0, 1510], [200, 1490]],
    "seabed": [[0, 200], [1000, 150]],
    "bottom": SAND,
    "source": 100,
    "ranges": np.linspace(100, 1000, 10),
    "depths": [30, 120],
}
SLOPE_TOML = """frequency = 25
water.speed = [[0, 1510], [200, 1490]]
seabed.depth = [[0, 200], [1000, 150]]
bottom = { speed = 1700, density = 1.5, loss = 0.5 }
source.depth = 100
receivers = { ranges = { first = 100, last = 1000, count = 10 }, depths = [30, 120] }
"""
# A 3D ocean that solves in about a second.
SOLID = {"frequency": 10, "geometry": "3d", "accuracy": 1, "ranges": [300, 400, 500]}


def slope(**changes):
    return lrwh_gpu.ocean(**SLOPE | changes)


def finite(values):
    """The values as an array. NumPy and xarray take NaN as equal to NaN, or skip it, and pass an empty array."""
    values = np.asarray(values)
    assert values.size and np.isfinite(values).all(), values
    return values


def assert_close(found, wanted, **tolerances):
    np.testing.assert_allclose(finite(found), wanted, **tolerances)


def pressures(case, **flags):
    return finite(case.solve(**flags).receivers["pressure"])


def run(*arguments):
    """Run the command, which must succeed, and return what it prints."""
    done = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def solved_by_command(case, *flags):
    """The table of receivers.csv."""
    run("solve", case, "--out", "by-command", *flags)
    return np.genfromtxt("by-command/receivers.csv", delimiter=",", names=True)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def solution():
    return slope().solve()


@pytest.fixture(scope="session")
def solid():
    return slope(**SOLID, water=1500, seabed=200, y=[0, 150]).solve()
