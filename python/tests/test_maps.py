"""Maps of levels, their files as a GIS reads them, and sweeps as one Dataset."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from conftest import SAND, assert_close, finite, pressures, run, slope
from dask.distributed import Client, LocalCluster
from rasterio.warp import transform

import lrwh_gpu

WGS84 = pyproj.Geod(ellps="WGS84")
BEARINGS = range(0, 360, 45)


def ship(latitude=33.0, longitude=-118.0, **levels):
    """A seabed that rises to a shore 600 m to the north, on a chart in latitude and longitude."""
    lats = latitude + np.linspace(-0.03, 0.03, 61)
    lons = longitude + np.linspace(-0.03, 0.03, 61) / np.cos(np.radians(latitude))
    depths = np.broadcast_to(np.minimum(120, 90 - 0.15 * 111_000 * (lats - latitude))[:, np.newaxis], (61, 61))
    return lrwh_gpu.ocean(
        site={"latitude": latitude, "longitude": longitude},
        water=1500,
        seabed=xr.DataArray(depths, {"lat": lats, "lon": lons}, name="depth"),
        bottom=SAND,
        source=10,
        ranges=np.linspace(25, 1000, 40),
        accuracy=1,
        levels={"bands": [[25, 172], [31.5, 170]], "thresholds": [122, 135]} | levels,
    )


@pytest.fixture(scope="module")
def levels():
    return ship().map(bearings=BEARINGS)


@pytest.mark.parametrize("site", [(33.0, -118.0), (-16.8, 179.998), (70.0, -179.99)])
def test_a_gis_finds_the_source_and_the_contours_at_their_true_places(site):
    levels = ship(*site).map(bearings=BEARINGS, out="map")
    bearings, ranges = np.meshgrid(levels["bearing"], levels["range"], indexing="ij")
    lons, lats, _ = WGS84.fwd(np.full(ranges.shape, site[1]), np.full(ranges.shape, site[0]), bearings, ranges)
    assert WGS84.inv(lons, lats, levels["longitude"].values, levels["latitude"].values)[2].max() < 1e-3
    table = pd.read_csv("map/levels.csv")
    np.testing.assert_allclose(table["level_db"], levels["level_db"].values.ravel(), rtol=1e-12)
    assert_close(table["longitude"], lons.ravel(), atol=1e-8)

    with rasterio.open("map/map.tif") as raster:
        values = raster.read(1, masked=True)
        rows, columns = np.nonzero((values == values.max()).filled(False))
        x, y = raster.xy(rows.mean(), columns.mean())
        (lon,), (lat,) = transform(raster.crs, "EPSG:4326", [x], [y])
        assert WGS84.inv(lon, lat, site[1], site[0])[2] < 10
        places = zip(*transform("EPSG:4326", raster.crs, lons.ravel(), lats.ravel()))
        sampled = np.reshape(list(raster.sample(places)), ranges.shape)
    is_deep = (levels["seabed_depth"].values > 20) & (ranges > 100) & (ranges < 1000)
    assert np.abs(sampled - levels["level_db"].values)[is_deep].max() < 0.3
    assert np.isnan(sampled[levels["seabed_depth"].values < -1]).all() and (levels["seabed_depth"] < -1).any()

    contours = json.loads(Path("map/contours.geojson").read_text())
    assert contours["type"] == "FeatureCollection" and len(contours["features"]) == 2
    for feature, area in zip(contours["features"], levels["area"].values, strict=True):
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.is_valid and shape.contains(shapely.Point(site[::-1]))
        assert all(part.exterior.is_ccw and part.bounds[2] - part.bounds[0] < 1 for part in shape.geoms)
        assert shape.bounds[0] >= -180 and shape.bounds[2] <= 180
        assert WGS84.geometry_area_perimeter(shape)[0] / 1e6 == pytest.approx(area, rel=0.02)


def test_a_map_is_written_as_netcdf_and_drawn_from_it(levels):
    assert levels["level_db"].dims == ("bearing", "range") and levels["level_db"].attrs["units"] == "dB re 1 µPa"
    assert np.array_equal(levels["level_db"].isnull(), levels["seabed_depth"] <= 0)
    levels.to_netcdf("levels.nc")
    with xr.open_dataset("levels.nc") as again:
        xr.testing.assert_equal(again["level_db"], levels["level_db"])
        ax = lrwh_gpu.plot_map(again)
    assert np.array_equal(ax.images[1].get_array().filled(np.nan), levels["raster_db"], equal_nan=True)
    assert [text.get_text()[:10] for text in ax.get_legend().get_texts()] == ["122 dB: to", "135 dB: to"]
    ax.figure.savefig("levels.png")


def test_a_spectrum_may_be_a_frame_or_a_dataarray(levels):
    frame = pd.DataFrame({"level_db": [172, 170], "frequency_hz": [25, 31.5]})
    array = xr.DataArray([172, 170], {"band": ("band", [0.025, 0.0315], {"units": "kHz"})}, "band")
    for spectrum in (frame, array):
        xr.testing.assert_allclose(ship(bands=spectrum).map(bearings=BEARINGS)["level_db"], levels["level_db"])


def test_executors_give_what_one_process_does(levels):
    case = pickle.loads(pickle.dumps(ship()))
    lists = {"frequencies": [20, 25], "source_depths": [50, 100]}
    assert "16 runs" in repr(case.check(bearings=BEARINGS)) and "levels to map" in repr(case)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        xr.testing.assert_allclose(case.map(bearings=BEARINGS, executor=pool), levels)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        xr.testing.assert_allclose(slope().sweep(**lists, executor=client, out="swept"), slope().sweep(**lists))
    assert len(pd.read_csv("swept/sweep.csv")) == 4 * 20


def test_a_3d_map_runs_over_x_and_y():
    ocean = {"water": 1500, "seabed": 100, "bottom": SAND, "source": 30, "ranges": np.linspace(50, 400, 8)}
    ocean |= {"accuracy": 0.3, "levels": {"tones": [[15, 180]], "depth": 50}}
    solid, fan = lrwh_gpu.ocean(**ocean, geometry="3d").map(), lrwh_gpu.ocean(**ocean).map()
    assert solid["level_db"].dims == ("x", "y")
    wanted = fan["level_db"].sel(bearing=0)
    assert float(solid["level_db"].sel(x=-150, y=200)) == pytest.approx(float(wanted.sel(range=250)), abs=0.3)
    assert np.median(finite(abs(solid["fan_level_db"] - wanted))) < 0.3


def test_a_sweep_is_one_dataset_of_its_solves():
    swept = slope().sweep(frequencies="20:25:2", source_depths=[50, 100])
    assert swept["tl_db"].dims == ("frequency", "source_depth", "depth", "range") and swept["converged"].all()
    wanted = pressures(slope(), frequency=20, source=50)
    assert_close(swept["pressure"].sel(frequency=20, source_depth=50), wanted, rtol=0.02)
    assert slope().sweep(frequencies=[25])["pressure"].dims == ("frequency", "depth", "range")
    swept.to_netcdf("swept.nc")
    assert slope().check(frequencies=[20, 25, 30]).seconds > slope().check().seconds


def test_a_sweep_of_bearings_says_which_receivers_are_in_the_water():
    lats, lons = np.linspace(32.97, 33.03, 61), np.linspace(-118.04, -117.96, 61)
    chart = xr.DataArray(np.tile(90 - 11_090 * (lats[:, np.newaxis] - 33), 61), {"lat": lats, "lon": lons}, name="depth")
    case = slope(site={"latitude": 33, "longitude": -118}, water=1500, seabed=chart, source=20, ranges=[200, 700], accuracy=1)
    swept = case.sweep(bearings=[0, 180])
    assert_close(swept["seabed_depth"], [[70, 20], [110, 160]], atol=0.2)
    assert np.array_equal(swept["in_water"], (swept["seabed_depth"] >= swept["depth"]).transpose(*swept["in_water"].dims))
    one = case.solve(bearing=180).receivers
    xr.testing.assert_allclose(swept.sel(bearing=180, drop=True)[["in_water", "pressure"]], one[["in_water", "pressure"]])


def test_the_command_line_maps_what_python_does():
    run("example", "ship")
    flags = {"bearings": "0:240:3", "ranges": [100, 200]}
    with pytest.warns(lrwh_gpu.CaseWarning, match="edge of the map"):
        levels = lrwh_gpu.load("ship.toml").map(**flags)
    run("map", "ship.toml", "--bearings", "0:240:3", "--ranges", "100,200")
    assert_close(pd.read_csv("out/ship-map/levels.csv")["level_db"], levels["level_db"].values.ravel())
