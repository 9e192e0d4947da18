"""Sampling and drawing a solution."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from conftest import assert_close, finite, slope
from matplotlib import pyplot

import lrwh_gpu


def test_results_have_coordinates_and_units(solution):
    sampled = solution.sample(range=[500, 600], depth=[30, 120])
    for dataset in (solution.receivers, sampled):
        assert dataset["pressure"].dims == dataset["tl_db"].dims == ("depth", "range")
        assert [dataset[name].attrs["units"] for name in ("range", "depth", "tl_db", "frequency")] == [
            "m",
            "m",
            "dB",
            "Hz",
        ]
        assert (dataset["frequency"], dataset["source_depth"]) == (25, 100)
    assert finite(sampled["tl_db"]).shape == (2, 2)
    values = ["pressure", "tl_db"]
    xr.testing.assert_allclose(sampled[values], solution.receivers[values].sel(range=[500, 600]))
    assert solution.sample(range=500, depth=30)["tl_db"].shape == ()
    assert solution.sample(range=[], depth=30)["tl_db"].values.shape == (0,)
    assert solution.history.sizes["iteration"] == solution.report["iterations"]


def test_only_what_is_selected_is_sampled(solid):
    # Whole, these would take 16 000 terabytes.
    many = np.linspace(0, 1, 100_001)
    volume = solid.sample(range=500 * many, y=150 * many, depth=120 * many)
    part = volume["pressure"].isel(range=[-1, 60_000], y=slice(None, None, 100_000), depth=-1)
    assert_close(part, solid.receivers["pressure"].sel(range=[500, 300], depth=120), rtol=1e-9)
    with pytest.raises(ValueError, match="would not fit in memory"):
        volume.load()


def test_a_3d_ocean_is_sampled_on_its_receivers_tracks(solid):
    assert finite(solid.receivers["tl_db"]).shape == (2, 2, 3)
    values = ["pressure", "tl_db"]
    xr.testing.assert_allclose(solid.sample(x=[300, 400, 500], depth=[30, 120])[values], solid.receivers[values])
    assert solid.field["pressure"].dims == ("y", "depth", "range")


def test_points_follow_a_dimension_that_they_share(solid):
    # The ocean is level, so the field is the same all around the source.
    angles = xr.DataArray([0, 0.1, 0.2], {"angle": [0, 0.1, 0.2]})
    arc = solid.sample(range=400 * np.cos(angles), y=400 * np.sin(angles), depth=[30, 120])["pressure"]
    assert set(arc.dims) == {"angle", "depth"}
    assert_close(arc / solid.receivers["pressure"].sel(range=400, y=0, drop=True), 1, atol=0.05)


def test_a_dataset_can_be_changed_and_chunked(solution):
    sampled = solution.sample(range=np.linspace(100, 900, 9), depth=[30, 60])
    xr.testing.assert_allclose(sampled.chunk(range=4).compute(), sampled)
    sampled["tl_db"][0, 0] = 0
    solution.receivers["pressure"][0, 0] = 0
    assert sampled["tl_db"][0, 0] == 0 and solution.receivers["pressure"][0, 0] != 0


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"range": [500, 5000]}, "range = 5000 lies outside the domain, which runs from 0 to 1000"),
        ({"depth": -1}, "depth = -1 lies outside"),
        ({"depth": np.nan}, "NaN lies outside"),
        ({"y": 0}, "no axis `y`"),
        ({"range": [[100, 200]]}, "a list of them"),
        ({"range": "far"}, "must be a real number"),
    ],
)
def test_a_bad_place_is_refused_at_once(solution, where, cause):
    with pytest.raises(ValueError, match=cause):
        solution.sample(**where)


def test_a_place_beyond_the_receivers_gets_a_warning(solution):
    with pytest.warns(lrwh_gpu.CaseWarning, match="changes in the ocean"):
        solution.sample(range=1100)


def test_a_picture_has_the_loss_at_its_pixels(solution):
    _, ax = pyplot.subplots()
    assert solution.plot(ax, range=(200, 800), vmin=30, vmax=70) is ax
    (image,), (seabed, *_) = ax.images, ax.lines
    left, right, top, bottom = image.get_extent()
    rows, columns = image.get_array().shape
    place = {"range": left + (right - left) * 10.5 / columns, "depth": top + (bottom - top) * 90.5 / rows}
    assert image.get_array()[90, 10] == pytest.approx(float(solution.sample(**place)["tl_db"]))
    assert (left, right, *image.get_clim()) == pytest.approx((200, 800, 30, 70)) and ax.yaxis_inverted()
    assert_close(seabed.get_ydata(), 200 - seabed.get_xdata() / 20)


def test_fixing_axes_gives_a_plan_or_a_curve(solution, solid):
    assert [solid.plot(**where).get_ylabel() for where in ({}, {"depth": 30}, {"range": 400})] == [
        "depth (m)",
        "y (m)",
        "depth (m)",
    ]
    ranges, losses = solution.plot(depth=30).lines[0].get_data()
    assert_close(losses, solution.sample(range=ranges, depth=30)["tl_db"])
    box = lrwh_gpu.box(frequency=2, size=[1, 1, 1], speed=1, source=[0.5, 0.4, 0.5]).solve()
    assert box.plot(quantity="abs").get_title() == "frequency 2, y = 0.4"
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore")
def test_a_joined_result_shows_its_failed_solve_and_is_written_as_netcdf(solution):
    failed = slope().solve(frequency=20, method="projected", max_iterations=3)
    joined = xr.concat([it.sample(range=[200, 400], depth=30) for it in (solution, failed)], "frequency")
    assert joined["converged"].values.tolist() == [True, False] and not joined.attrs["converged"]
    joined.to_netcdf("joined.nc")
    with xr.open_dataset("joined.nc") as stored:
        np.testing.assert_array_equal(stored["pressure_re"] + 1j * stored["pressure_im"], joined["pressure"])


def test_sampled_points_have_errors(solution):
    sampled = solution.sample(range=[333, 777], depth=[0.1, 70])
    finer = slope(accuracy=0.005, ranges=[333, 777], depths=[0.1, 70]).solve().receivers
    assert not sampled["below_error"].any()
    errors = abs(finite(sampled["tl_db"]) - finite(finer["tl_db"]))
    assert errors.shape == (2, 2) and (errors < 5 * finite(sampled["error_db"])).all()


def test_the_seconds_are_those_of_all_sources():
    solution = slope(source=[40, 100]).solve(out="both")
    own = [json.loads(Path(f"both/source-{it}/summary.json").read_text())["seconds"] for it in (1, 2)]
    assert solution.report["seconds"] == pytest.approx(sum(own))
