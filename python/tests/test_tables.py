"""DataFrames and labelled arrays mean what the same numbers mean in a file."""

import pandas as pd
import pytest
import xarray as xr
from conftest import SAND, assert_close, pressures, slope


def assert_same(changes, plain):
    assert_close(pressures(slope(**changes)), pressures(slope(**plain)), rtol=1e-4)


def stating(value, unit):
    return xr.DataArray(value, attrs={"units": unit})


@pytest.mark.parametrize(
    "table",
    [
        {"range": [0, 1000], "depth_ft": [200 / 0.3048, 150 / 0.3048]},
        {"depth": [200, 150], "range (km)": [0, 1]},
        {0: [0, 1000], 1: [200, 150]},
    ],
)
def test_a_dataframe_is_read_by_its_labels(table):
    assert_same({"seabed": pd.DataFrame(table)}, {})


def test_columns_of_casts_are_read_as_arlpy_lays_them_out():
    casts = pd.DataFrame({0: [1480, 1481, 1483], 600: [1530, 1530, 1530]}, index=[0, 100, 200])
    assert_same({"water": casts}, {"water": xr.DataArray(casts, dims=["depth", "range"])})


def test_two_columns_that_fit_are_asked_about():
    with pytest.raises(ValueError, match="seabed.variable"):
        slope(seabed=pd.DataFrame({"range": [0, 1000], "depth_a": [200, 150], "depth_b": [100, 90]}))


def test_every_stated_unit_is_honoured_or_refused():
    mud = {"speed": 1500, "density": 1.2}
    assert_same({"layers": [mud | {"thickness": stating(10 / 0.3048, "ft")}]}, {"layers": [mud | {"thickness": 10}]})
    assert_same({"bottom": SAND | {"speed": stating(1700 / 0.3048, "ft/s"), "density": stating(1500, "kg m-3")}}, {})
    with pytest.raises(ValueError, match="dB/m"):
        slope(bottom=SAND | {"loss": stating(0.5, "dB/m")})
    with pytest.raises(ValueError, match="4921"):
        slope(water=4921)
