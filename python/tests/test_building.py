"""Cases from numbers, arrays and xarray objects, and the slips that people make in them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from conftest import SAND, SOLID, assert_close, pressures, slope

import lrwh_gpu


def along(name, places, values, unit="m", **attrs):
    return xr.DataArray(values, {name: (name, places, {"units": unit})}, attrs=attrs)


@pytest.mark.parametrize(
    "changes",
    [
        {"water": np.array([[0, 1510], [200, 1490]], dtype=np.float32), "depths": range(30, 121, 90)},
        {"water": {"speed": ((0, 1510), (200, 1490))}, "source": {"depth": np.int64(100)}},
        {"water": along("depth", [200, 0], [1490, 1510], units="m s-1")},
        {
            "water": xr.DataArray(
                [[1.49, 1.51]],
                {"time": [0], "z": ("z", [-200, 0], {"positive": "up"})},
                ("time", "z"),
                attrs={"units": "km/s"},
            )
        },
        {"seabed": along("range", [0, 1], [200, 150], "km")},
        {"seabed": along("x", [0, 1000], [-200, -150]).rename("elevation")},
        {"ranges": xr.DataArray(np.arange(1, 11) * 10_000, attrs={"units": "cm"})},
    ],
)
def test_each_form_gives_the_same_ocean(solution, changes):
    assert_close(pressures(slope(**changes)), solution.receivers["pressure"], rtol=1e-6)


def test_water_over_range_and_depth_is_a_profile_at_each_range():
    speeds = xr.DataArray([[1510, 1530], [1490, 1490]], {"depth": [0, 200], "range": [0, 1000]})
    profiles = [{"range": at, "speed": speeds.sel(range=at, drop=True)} for at in (0, 1000)]
    assert np.array_equal(pressures(slope(water=speeds)), pressures(slope(water={"profile": profiles})))


def test_a_3d_seabed_may_be_a_dataarray_a_matrix_or_a_file():
    depths = np.array([[200.0, 190, 180], [195, 185, 175]])
    np.save("depths.npy", depths)
    sides = {"x": [0, 500], "y": [-300, 300]}
    labelled = xr.DataArray(depths.T[::-1], {"y": [300, 0, -300], "x": [0, 500]})
    forms = [labelled, sides | {"depth": depths}, sides | {"depth": Path("depths.npy")}]
    beyond_near_field = SOLID | {"ranges": [400, 500, 600]}
    first, *others = (pressures(slope(**beyond_near_field, water=1500, seabed=form), tolerance=0.03) for form in forms)
    assert all(np.array_equal(first, other) for other in others)


def test_a_map_is_cut_along_the_bearing():
    # The seabed falls by 2000 m in a degree toward the east, and a degree on the equator is 111 319.5 m.
    longitudes, latitudes = np.linspace(9.9, 10.1, 21), np.linspace(0.1, -0.1, 11)
    heights = np.outer(np.ones(11), -200 - 2000 * (longitudes - 10))
    chart = xr.DataArray(heights, {"lat": latitudes, "lon": longitudes}, name="elevation")
    case = slope(water=1500, seabed=chart.T, site={"latitude": 0, "longitude": 10, "bearing": 90})
    for bearing, fall in ((90, 2000), (270, -2000)):
        track = slope(water=1500, seabed=[[0, 200], [1240, 200 + fall * 1240 / 111_319.5]])
        assert_close(pressures(case, bearing=bearing), pressures(track), rtol=0.02)


def test_a_box_matches_the_field_of_a_point_source():
    faces = [f"{axis}_{side}" for axis in "xyz" for side in ("min", "max")]
    source = {"kind": "point", "position": [1, 1, 1], "amplitude": 2j}
    sponge = {"faces": faces, "strength": 25, "width": 0.25}
    case = lrwh_gpu.box(frequency=4, size=[2, 2, 2], speed=1, source=source, sponge=sponge, receivers=[[1.3, 1, 1]])
    assert pressures(case)[0] == pytest.approx(2j * np.exp(-8j * np.pi * 0.3) / (4 * np.pi * 0.3), rel=0.03)


def test_a_boxs_medium_may_be_an_array_a_dataarray_or_a_file():
    speeds = np.linspace(1, 1.2, 5)[np.newaxis]
    np.save("speeds.npy", speeds)
    rest = {
        "frequency": 3,
        "size": [2, 1],
        "source": [0.5, 0.5],
        "receivers": [[1.5, 0.2]],
        "boundary": {"y_max": "dirichlet"},
    }
    forms = [speeds, xr.DataArray(speeds[0], {"y": np.linspace(0, 1, 5)}), "speeds.npy", 1.0]
    first, labelled, saved, even = (pressures(lrwh_gpu.box(speed=form, **rest)) for form in forms)
    assert first == labelled == saved != even


def test_a_case_keeps_its_own_copy_of_an_array(solution):
    profile = np.array([[0, 1510.0], [200, 1490]])
    case = slope(water=profile)
    profile[:, 1] = 1400
    assert np.array_equal(pressures(case), solution.receivers["pressure"])


GAP = np.ma.masked_equal([[0, 1510], [100, -1], [200, 1490]], -1)
FAR = xr.DataArray(np.full((2, 2), 200), {"x": [470_000, 480_000], "y": [3_630_000, 3_640_000]})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"frequency": -5}, "`frequency` must be positive"),
        ({"frequency": "25"}, "must be a number, not the text"),
        ({"frequency": object()}, "must be a number, not a object"),
        ({"water": 1.5}, "is it in km/s"),
        ({"water": [[0, 1510], [200, 1490], [100, 1495]]}, r"water.speed\[2\]: the depths are out of order"),
        ({"water": np.array([[0, 100, 200], [1510, 1500, 1490]])}, "rows and columns swapped"),
        ({"water": np.array([1510, 1490])}, r"list of pairs, each \[depth, speed\]"),
        ({"water": GAP}, r"water.speed\[1\].*not NaN"),
        ({"water": []}, "list of pairs"),
        ({"water": np.array([[0, 1500j]])}, "must be a real number"),
        ({"water": xr.DataArray([1510, 1490], dims="depth")}, "needs coordinates"),
        ({"water": xr.DataArray([1510, 1490], {"level": [0, 200]})}, "has the dimensions"),
        ({"water": along("depth", [0, 200], [15, 10], units="degC")}, "a sound speed in m/s"),
        ({"water": along("depth", [0, 200], [1510, 1490], "dbar")}, "no known unit of length"),
        ({"water": xr.Dataset({"speed": 1500})}, "one variable of a Dataset"),
        ({"water": xr.DataArray([[1510, np.nan]] * 2, {"range": [0, 9], "depth": [0, 9]})}, r"entry \[0, 1\] is NaN"),
        ({"water": "nowhere.csv"}, "nowhere.csv: cannot be read"),
        ({"seabed": -200}, "look like heights"),
        ({"seabed": np.full((3, 3), 200)}, "`seabed.x` is missing"),
        ({"seabed": FAR, "geometry": "3d"}, "are its x and y a map's"),
        ({"seabed": FAR.rename(x="lon", y="lat")}, r"add a \[site\]"),
        ({"bottom": SAND | {"density": 1500}}, "g/cm³"),
        ({"bottom": SAND | {"shear_speed": 1600}}, "no solid has a shear speed"),
        ({"bottom": "rigd"}, 'did you mean "rigid"'),
        ({"layers": [SAND | {"thickness": 5}, SAND | {"thickness": 0}]}, r"layer\[1\].thickness: .* must be positive"),
        ({"source": 0}, "pressure-release face"),
        ({"ranges": []}, "is empty"),
        ({"ranges": None}, "is missing"),
        ({"ranges": [100, np.inf]}, "finite number"),
        ({"y": 50}, "does not apply"),
        ({"grid": {"ordr": 4}}, "did you mean `order`"),
        ({"solver": {"tolerance": 2}}, "below 1"),
    ],
)
def test_a_slip_is_refused_with_its_key_and_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        slope(**changes)


def test_a_doubt_is_a_warning_at_the_users_line_and_comes_once():
    with pytest.warns(lrwh_gpu.CaseWarning, match="profile ends at 100 m") as caught:
        case = lrwh_gpu.ocean(
            frequency=25, water=[[0, 1500], [100, 1490]], seabed=200, bottom=SAND, source=50, ranges=500, depths=30
        )
    assert [it.filename for it in caught] == [__file__] and case.warnings == [str(caught[0].message)]
    solution = case.solve()
    assert solution.converged
    assert solution.report["warnings"] == case.warnings
