"""What a case tells of its ocean without a solve: the fluids, and the normal modes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from . import _keywords, _native
from ._results import Dataset, with_units

# Unless the user says, modes are given at so many depths in a wavelength, and at no fewer than the second number.
_MODE_POINTS, _LEAST_POINTS = 20, 201


def _coordinates(value: Any, name: str) -> NDArray[np.float64]:
    values: NDArray[np.float64] = _keywords.numbers(value, name, name)
    if not values.size or not np.isfinite(values).all():
        raise ValueError(f"`{name}` must be one or more finite numbers")
    return values


def environment(request: _native.Request, asked: Mapping[str, ArrayLike | None]) -> xr.Dataset:
    """`asked` has y, depth and range, in this order."""
    coords = {name: _coordinates(0 if value is None else value, name) for name, value in asked.items()}
    ys, depths, ranges = np.meshgrid(*coords.values(), indexing="ij")
    values = request.environment(np.stack([ranges, ys, depths], axis=-1).ravel()).reshape(*ys.shape, -1)
    *media, seabed, in_water = np.moveaxis(values, -1, 0)
    columns = dict(zip(("speed", "density", "loss", "shear_speed", "shear_loss"), media)) | {"in_water": in_water == 1}
    variables = {name: (list(coords), it) for name, it in columns.items()}
    variables["seabed_depth"] = (["y", "range"], seabed[:, 0])
    dataset = with_units(Dataset(variables, {name: np.atleast_1d(it) for name, it in coords.items()}))
    dataset = dataset.squeeze([name for name, it in coords.items() if not it.ndim])
    return dataset.drop_vars("y") if asked["y"] is None else dataset


def modes(request: _native.Request, omega: float, place: Mapping[str, float], depth: ArrayLike | None) -> xr.Dataset:
    coords = {name: _coordinates(value, name) for name, value in place.items()}
    if any(it.ndim for it in coords.values()):
        raise ValueError("the modes are those of one place: give one number for `range`, and one for `y`")
    x, y = map(float, coords.values())
    if depth is None:
        top, floor, wavelength = request.column(x, y)
        depth = np.linspace(top, floor, max(_LEAST_POINTS, math.ceil(_MODE_POINTS * (floor - top) / wavelength) + 1))
    depths = _coordinates(depth, "depth")
    wavenumbers, shapes = request.modes(x, y, depths.ravel().tolist())
    variables = {
        "wavenumber": ("mode", wavenumbers),
        "phase_speed": ("mode", omega / wavenumbers.real),
        "shape": (["mode", "depth"][: 1 + depths.ndim], shapes.reshape(len(wavenumbers), *depths.shape)),
    }
    own = {"mode": np.arange(len(wavenumbers)) + 1, "depth": depths, "range": x, "frequency": omega / math.tau}
    return with_units(Dataset(variables, own, {"time_dependence": "exp(+i omega t)"}))
