"""Pickles, sweeps on other processes, and a pulse."""

import multiprocessing
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from conftest import FIXTURES, SLOPE_TOML, assert_close, finite, pressures, slope
from dask.distributed import Client, LocalCluster

import lrwh_gpu


def copied(value):
    return pickle.loads(pickle.dumps(value))


def test_cases_solutions_and_lazy_results_pickle(solution):
    assert np.array_equal(pressures(copied(slope())), solution.receivers["pressure"])
    twin = copied(solution)
    assert twin.report == solution.report
    xr.testing.assert_identical(twin.receivers, solution.receivers)
    xr.testing.assert_identical(copied(solution.sample(depth=30)), twin.sample(depth=30))


def test_pickles_of_format_1_open():
    """The file holds a case that was loaded with a CSV profile, an ocean from arrays, and the solution of both."""
    loaded, built, solution = pickle.loads((FIXTURES / "python-1.pickle").read_bytes())
    stored = solution.receivers["pressure"]
    assert_close(solution.sample(range=stored["range"], depth=stored["depth"])["pressure"], stored)
    for case in (loaded, built):
        assert_close(pressures(case), stored, rtol=0.05)


def test_a_newer_pickle_is_refused():
    with pytest.raises(ValueError, match="format 2"):
        slope().__setstate__({"format": 2})


def test_a_case_outlives_its_files(folder):
    profile, toml = folder / "data/water.csv", folder / "data/cases/slope.toml"
    toml.parent.mkdir(parents=True)
    profile.write_text("depth,speed\n0,1510\n200,1490\n")
    toml.write_text(SLOPE_TOML.replace("[[0, 1510], [200, 1490]]", "'../water.csv'"))
    cases = [lrwh_gpu.load(toml), slope(water=profile), slope(water="data/water.csv")]
    wanted = pressures(slope(frequency=20))
    profile.write_text("depth,speed\n0,1400\n200,1400\n")
    assert all(np.array_equal(pressures(case, frequency=20), wanted) for case in cases)
    shutil.rmtree(folder / "data")
    assert all(np.array_equal(pressures(copied(case), frequency=20), wanted) for case in cases)


def test_a_changed_file_that_no_copy_can_replace_is_refused(folder):
    Path("water.csv").write_text("0,1510\n200,1490\n")
    Path("slope.toml").write_text(SLOPE_TOML.replace("[[0, 1510], [200, 1490]]", f"'{folder / 'water.csv'}'"))
    case = lrwh_gpu.load("slope.toml")
    Path("water.csv").write_text("0,1400\n200,1400\n")
    with pytest.raises(ValueError, match="has changed since"):
        case.solve()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["threads", *multiprocessing.get_all_start_methods()])
def test_a_sweep_runs_on_concurrent_futures(start):
    # The parent solves first, so a forked child meets a solver that has had threads.
    case, frequencies = slope(), [15, 20, 25]
    wanted = [pressures(case, frequency=frequency) for frequency in frequencies]
    with (
        ThreadPoolExecutor(2)
        if start == "threads"
        else ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool
    ):
        futures = [pool.submit(case.solve, frequency=frequency) for frequency in frequencies]
        sweep = xr.concat([future.result(timeout=120).receivers for future in futures], "frequency")
    assert list(sweep["frequency"]) == frequencies and np.array_equal(sweep["pressure"], wanted)


def ricker(time):
    """A pulse of about 40 Hz, which peaks at 0.04 s."""
    phase = (np.pi * 40 * (time - 0.04)) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def test_a_pulse_on_dask_arrives_at_the_times_of_lloyds_mirror():
    speed = 1500
    source, depth = 90, 120
    distance = 300
    rate = 4000
    water = {"speed": speed, "density": 1}
    case = lrwh_gpu.ocean(
        frequency=40, water=speed, seabed=150, bottom=water, source=source, ranges=distance, depths=depth
    )
    pulse = lrwh_gpu.Pulse(ricker(np.arange(320) / rate), rate, duration=0.2)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        futures = [client.submit(case.solve, frequency=frequency, threads=1) for frequency in pulse.frequencies]
        solutions = client.gather(futures)
        assert len({worker for holders in client.who_has(futures).values() for worker in holders}) == 2
    series = pulse.received(reversed(solutions), start=0.18).squeeze()

    direct, reflected = np.hypot(distance, depth - source), np.hypot(distance, depth + source)
    assert float(series.idxmax()) - 0.04 == pytest.approx(direct / speed, abs=1 / rate)
    assert float(series.idxmin()) - 0.04 == pytest.approx(reflected / speed, abs=1 / rate)
    exact = ricker(series["time"] - direct / speed) / direct - ricker(series["time"] - reflected / speed) / reflected
    assert finite(abs(series - exact)).max() < 0.01 * exact.max()


def test_a_pulse_refuses_what_would_distort_it(solution):
    signal = ricker(np.arange(80) / 1000)
    with pytest.raises(ValueError, match="no result at 5 Hz"):
        lrwh_gpu.Pulse(signal, 1000, duration=0.2).received([solution])
    with pytest.raises(ValueError, match="25 Hz is not one of"):
        lrwh_gpu.Pulse(signal, 1000, duration=0.1).received([solution])
    with pytest.raises(ValueError, match="shorter than the signal"):
        lrwh_gpu.Pulse(signal, 1000, duration=0.05)
    with pytest.raises(ValueError, match="no sound"):
        lrwh_gpu.Pulse(0 * signal, 1000)
    with pytest.warns(lrwh_gpu.CaseWarning, match="has a mean"):
        lrwh_gpu.Pulse(abs(signal), 1000)
