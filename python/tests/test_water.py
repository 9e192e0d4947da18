"""The environment as it was read, the particle velocity, and the modes."""

import pickle

import numpy as np
import pytest
import xarray as xr
from conftest import FIXTURES, SAND, assert_close, finite, slope
from scipy.optimize import brentq
from scipy.special import hankel2

import lrwh_gpu


def test_the_environment_is_what_was_given():
    mud = {"thickness": 10, "speed": [1520, 1560], "density": 1.3, "loss": 0.2}
    found = slope(layers=[mud]).environment(range=[500, 2000], depth=[-1, 100, 180, 300])
    np.testing.assert_allclose(found["speed"], [[np.nan] * 2, [1500] * 2, [1540, 1700], [1700] * 2])
    np.testing.assert_allclose(found["density"].sel(range=500), [np.nan, 1, 1.3, 1.5])
    assert_close(found["loss"].sel(range=500, depth=300), 0.5)
    assert found["seabed_depth"].values.tolist() == [175, 150]
    assert found["in_water"].sel(range=500).values.tolist() == [False, True, False, False]
    found.to_netcdf("environment.nc")


def test_receivers_and_samples_say_whether_they_are_in_the_water():
    solution = slope(depths=[30, 172]).solve()
    receivers = solution.receivers
    assert np.array_equal(receivers["in_water"], [[True] * 10, [True] * 5 + [False] * 5])
    assert_close(receivers["seabed_depth"], 200 - receivers["range"] / 20)
    xr.testing.assert_equal(solution.sample(range=receivers["range"], depth=[30, 172])["in_water"], receivers["in_water"])
    *_, stored = pickle.loads((FIXTURES / "python-1.pickle").read_bytes())
    assert stored.receivers["in_water"].all()
    with pytest.raises(ValueError, match="solve the case again"):
        stored.sample(depth=10, velocity=True)


@pytest.mark.parametrize("choice", [{}, {"method": "projected"}, {"geometry": "3d"}])
def test_the_velocity_is_that_of_eulers_equation_in_lloyds_mirror(choice):
    geometry = choice.get("geometry")
    water = {"speed": 1500, "density": 1.025}
    case = slope(frequency=20, water=water, seabed=150, bottom=water, source=40, ranges=[400], depths=[100], geometry=geometry, accuracy=0.05)
    found = case.solve(method=choice.get("method")).sample(range=[300, 380], depth=[0, 35, 100], velocity=True)
    k, omega = 2 * np.pi * 20 / 1500, 2 * np.pi * 20
    exact = {"range": 0, "depth": 0}
    for sign in (1, -1):
        offsets = {"range": found["range"], "depth": found["depth"] - sign * 40}
        distance = np.hypot(*offsets.values())
        slope_outward = -sign * (1j * k + 1 / distance) * np.exp(-1j * k * distance) / distance
        for axis, offset in offsets.items():
            exact[axis] = exact[axis] - slope_outward * offset / distance / (1j * omega * 1025)
    size = np.hypot(abs(exact["range"]), abs(exact["depth"]))
    for axis, wanted in exact.items():
        assert finite(abs(found[f"velocity_{axis}"] - wanted) / size).max() < 0.02


def test_the_normal_velocity_is_continuous_across_the_seabed():
    solution = slope(seabed=200, depths=[30, 220], accuracy=0.01).solve()
    above, below = (solution.sample(range=[400, 700], depth=depth, velocity=True) for depth in (200, 200.001))
    assert_close(below["velocity_depth"], above["velocity_depth"], rtol=0.01)
    assert_close(below["velocity_range"] * SAND["density"], above["velocity_range"], rtol=0.01)


def test_the_modes_are_those_of_pekeris():
    depth = 160
    density = 1.5
    k1, k2 = 2 * np.pi * 50 / 1500, 2 * np.pi * 50 / 1700
    modes = slope(frequency=50, water=1500, bottom={"speed": 1700, "density": density}).modes(range=800)

    def mismatch(down):
        return density * down * np.cos(down * depth) + np.sqrt(k1**2 - k2**2 - down**2) * np.sin(down * depth)

    steepest = np.sqrt(k1**2 - k2**2) * (1 - 1e-12)
    orders = np.arange(1, int(steepest * depth / np.pi + 0.5) + 1)
    downs = np.array([brentq(mismatch, (n - 0.5) * np.pi / depth, min(n * np.pi / depth, steepest)) for n in orders])
    assert modes["mode"].values.tolist() == orders.tolist() and float(modes["depth"][-1]) == depth
    assert_close(modes["wavenumber"], np.sqrt(k1**2 - downs**2), rtol=1e-6)
    decay = np.sqrt(steepest**2 - downs**2)
    norms = depth / 2 - np.sin(2 * downs * depth) / (4 * downs) + np.sin(downs * depth) ** 2 / (2 * decay * density)
    assert_close(modes["shape"], np.sin(np.outer(downs, modes["depth"])) / np.sqrt(norms)[:, None], atol=1e-4)
    modes.to_netcdf("modes.nc")
    with pytest.raises(ValueError, match="needs an ocean"):
        lrwh_gpu.box(size=[1, 1], speed=1, frequency=2, source=[0.5, 0.5]).modes()


def test_a_solid_has_its_geophones_and_its_scholte_mode():
    chalk, no_surface = {"material": "chalk", "shear_loss": 0.01}, {"speed": 1500, "density": 1}
    case = slope(frequency=10, water=1500, seabed=300, bottom=chalk, surface=no_surface, source=295, depths=[300, 310])
    assert case.environment(range=0, depth=[100, 400])["shear_speed"].values.tolist() == [0, 1000]
    solution = pickle.loads(pickle.dumps(case.solve()))
    receivers = solution.receivers
    names = ["velocity_range", "velocity_depth"]
    assert all(finite(receivers[name]).all() for name in names)
    xr.testing.assert_allclose(receivers[names], solution.sample(range=receivers["range"], depth=[300, 310], velocity=True)[names], atol=0)
    # Far from the source, the interface wave is nearly all that is left on the seabed.
    mode = case.modes(depth=[295, 300]).sel(mode=1)
    wanted = -1j * np.pi * mode["shape"].values.prod() * hankel2(0, mode["wavenumber"].item() * 4000)
    assert case.solve(ranges=[4000]).receivers["pressure"].sel(depth=300).item() == pytest.approx(wanted, rel=0.03)
