"""Turns Python's values into the tables of a case file, which the solver then checks as it would a file's."""

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _units

# The names that an xarray dimension may have, by what it measures.
_NAMES = {
    "x": ("range", "range_m", "r", "x", "x_m"),
    "y": ("y", "y_m"),
    "depth": ("depth", "depth_m", "z"),
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "longitude"),
}
# The keys of an ocean that take rows of a place and a value.
_ROWS = ("water.speed", "water.profile.speed", "seabed.depth", "surface.depth", "seabed.layer.thickness")
_SPECTRA = ("levels.bands", "levels.tones", "levels.weighting")
_HEIGHTS = ("elevation", "altitude", "height", "topo")
# A larger array is more likely a whole map that was opened lazily than one that should be read.
_MOST_VALUES = 2**27


def reals(value: Any, key: str) -> NDArray[np.float64]:
    """A copy of an array of real numbers, in which a masked entry is NaN."""
    try:
        if not np.iscomplexobj(value):
            return np.array(np.ma.asarray(value, dtype=float).filled(np.nan), order="C")
    except (TypeError, ValueError):
        pass
    raise ValueError(f"`{key}` must be a real number, or an array of them")


def metres(array: xr.DataArray, key: str) -> NDArray[np.float64]:
    """Lengths in metres, which is also their unit if they state none."""
    return _units.length(array, key) * reals(array.values, key)


def plain(value: Any, key: str = "", loss_unit: str | None = None) -> Any:
    """A copy made of dictionaries, lists, floats and strings. An entry that is None is left out.

    An ocean has a `loss_unit`, and its values are brought to the units of their keys. A box is in its user's own units.
    """
    if loss_unit and key in _ROWS + _SPECTRA and _is_frame(value):
        value = _frame(value, key)
    if loss_unit and not isinstance(value, _Array):
        value = _in_units(_units.labelled(value), key, loss_unit)
    if isinstance(value, _Array):
        return tuple(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str | os.PathLike):
        return os.path.expanduser(os.fspath(value)) if isinstance(value, os.PathLike) else str(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, numbers.Complex):
        return [float(value.real), float(value.imag)]
    if isinstance(value, xr.Dataset):
        raise ValueError(f"`{key}` takes one variable of a Dataset, or the name of its file")  # noqa: TRY004
    if isinstance(value, Mapping):
        given = {str(name): it for name, it in value.items() if it is not None}
        return {name: plain(it, f"{key}.{name}".lstrip("."), loss_unit) for name, it in given.items()}
    if isinstance(value, xr.DataArray) and key.startswith(("receivers.", "source.")) and key != "receivers.points":
        return metres(value, key).tolist()
    if hasattr(value, "__array__"):
        return reals(value, key).tolist()
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return [plain(item, key, loss_unit) for item in value]
    return value


class _Array(tuple[str, Any, NDArray[np.float64]]):
    """Many numbers that cross to the solver at once: their kind, their shape or their axes, and their values."""

    __slots__ = ()


def _in_units(value: Any, key: str, loss_unit: str) -> Any:
    if not isinstance(value, xr.DataArray):
        return value
    if key == "seabed.layer.thickness" and value.ndim == 1:
        array, _ = _arranged(value, key, [("x",)])
        return _grid([metres(array[array.dims[0]], key)], metres(array, key))
    if key in _SPECTRA and value.ndim == 1:
        return _spectrum(value, key)
    if key in _ROWS and value.ndim > 1 and _units.stated(value):
        raise ValueError(f"`{key}` has one unit for two columns; give a DataArray with coordinates, or a DataFrame")
    return _units.size(value, key, loss_unit) * reals(value.values, key)


def _spectrum(array: xr.DataArray, key: str) -> Any:
    """Levels over frequency as the text of a CSV file, so that their units mean what that file's header would."""
    if array.dims[0] not in array.coords:
        raise ValueError(f"`{key}` needs the frequencies as coordinates along its dimension `{array.dims[0]}`")
    frequencies, name = array[array.dims[0]], "weighting" if key == "levels.weighting" else "level"
    header = f'"frequency ({_units.stated(frequencies) or "Hz"})","{name} ({_units.stated(array) or "dB"})"'
    rows = zip(reals(frequencies.values, key).tolist(), reals(array.values, key).tolist())
    return _Array(("table", "\n".join([header, *(f"{first},{second}" for first, second in rows)]), np.empty(0)))


def _is_frame(value: Any) -> bool:
    return hasattr(value, "to_csv") and hasattr(value, "index")


def _frame(frame: Any, key: str) -> Any:
    """A DataFrame or a Series as the text of a CSV file, so that its labels mean what that file's header would."""
    if not hasattr(frame, "columns"):
        return _frame(frame.reset_index(name=frame.name or "").rename(columns={"index": ""}), key)
    is_numbered = all(isinstance(label, numbers.Real) for label in frame.columns)
    is_bare = is_numbered and list(frame.columns) == list(range(len(frame.columns)))
    if key == "water.speed" and is_numbered and not (is_bare and len(frame.columns) > 1 and frame.min().min() < 1000):
        # As arlpy has them: a column of speeds for each range, over an index of depths.
        return sound_speed(xr.DataArray(frame.values, {"depth": frame.index.values, "range": frame.columns.values}), key)
    if is_numbered and not is_bare:
        raise ValueError(f"`{key}` has numbers for the names of its columns; name them, or give a DataArray")
    has_index = not is_bare and any(name is not None and name not in frame.columns for name in frame.index.names)
    text = frame.to_csv(index=has_index, header=not is_bare, lineterminator="\n", na_rep="nan")
    return _Array(("table", text, np.empty(0)))


def matrix(value: Any, key: str) -> Any:
    """An array whose values are evenly spaced. A number or a file's name stays as it is."""
    if value is None or isinstance(value, str | os.PathLike | numbers.Number):
        return value
    values = reals(value, key)
    return _Array(("array", list(values.shape), values.ravel())) if values.ndim else float(values)


def _arranged(array: xr.DataArray, key: str, layouts: Sequence[Sequence[str]]) -> tuple[xr.DataArray, Sequence[str]]:
    """The array with its dimensions in the order of one of the layouts, and that layout."""
    roles = {dim: role for dim in array.dims for role, names in _NAMES.items() if str(dim).lower() in names}
    for dim, role in roles.items():
        if dim not in array.coords:
            raise ValueError(f"`{key}` needs coordinates along its dimension `{dim}`")
        if str(array[dim].attrs.get("units", "")).startswith("degree"):
            roles[dim] = {"x": "longitude", "y": "latitude"}.get(role, role)
    known = {role for layout in layouts for role in layout}
    array = array.squeeze([dim for dim in array.dims if roles.get(dim) not in known and array.sizes[dim] == 1])
    if array.size > _MOST_VALUES:
        raise ValueError(f"`{key}` has {array.size} values; select the part that is needed, or name its file")
    for layout in layouts:
        if sorted(layout) == sorted(roles.get(dim, "") for dim in array.dims):
            return array.transpose(*sorted(array.dims, key=lambda dim: layout.index(roles[dim]))), layout
    wanted = " or ".join(f"({', '.join(layout)})" for layout in layouts if layout)
    raise ValueError(f"`{key}` has the dimensions {array.dims}, where {wanted} is needed; x may be called range")


def _is_height(array: xr.DataArray) -> bool | None:
    """Whether the values grow upward, if the array says."""
    if (positive := str(array.attrs.get("positive", "")).lower()) in ("up", "down"):
        return positive == "up"
    name = f"{array.attrs.get('standard_name', '')} {array.name}".lower()
    return False if "depth" in name else any(word in name for word in _HEIGHTS) or None


def _grid(axes: list[NDArray[np.float64]], values: NDArray[np.float64]) -> Any:
    """Values at their coordinates, which may run either way."""
    for index, axis in enumerate(axes):
        if len(axis) > 1 and axis[0] > axis[-1]:
            axes[index], values = axis[::-1], np.flip(values, index)
    return _Array(("grid", [axis.tolist() for axis in axes], values.ravel())) if axes else float(values)


def _downward(array: xr.DataArray, key: str) -> NDArray[np.float64]:
    return 0.0 - metres(array, key) if _is_height(array) else metres(array, key)


def sound_speed(value: Any, key: str) -> Any:
    """The water's speed, which an xarray object gives over depth, and perhaps over range or x and y."""
    if not isinstance(value, xr.DataArray):
        return value
    array, layout = _arranged(value, key, [(), ("depth",), ("x", "depth"), ("x", "y", "depth")])
    scale = _units.speed(array, key)
    axes = [(_downward if role == "depth" else metres)(array[dim], key) for dim, role in zip(array.dims, layout)]
    return _grid(axes, scale * reals(array.values, key))


def with_depth(table: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The table of the seabed or the surface, whose depth may be a matrix or an xarray object."""
    depth, key = table.get("depth"), f"{name}.depth"
    if not isinstance(depth, xr.DataArray):
        shape = getattr(depth, "shape", ())
        has_titles = _is_frame(depth) and any(isinstance(it, str) for it in getattr(depth, "columns", ()))
        is_matrix = "x" in table or "y" in table or (len(shape) == 2 and min(shape) > 2 and not has_titles)
        if is_matrix and isinstance(quantity := _units.labelled(depth), xr.DataArray):
            depth = metres(quantity, key)
        return {**table, "depth": matrix(depth, key) if is_matrix else depth}
    array, layout = _arranged(depth, key, [(), ("x",), ("x", "y"), ("latitude", "longitude")])
    if "latitude" in layout:
        is_height = _is_height(array)
        stated = {"positive": {True: "up", False: "down", None: None}[is_height], "unit": _units.stated(array) or None}
        axes = [reals(array[dim].values, key).tolist() for dim in array.dims]
        return {**stated, **table, "depth": _Array(("map", axes, reals(array.values, key).ravel()))}
    if {"spatial_ref", "crs"} & set(array.coords):
        raise ValueError(
            f"`{key}` has the coordinates of a map projection; name its file, or count x and y from the source"
        )
    return {**table, "depth": _grid([metres(array[dim], key) for dim in array.dims], _downward(array, key))}


def medium(value: Any, key: str, dimension: int) -> Any:
    """A property of a box. An xarray object may lack the axes along which it does not change."""
    if not isinstance(value, xr.DataArray):
        return matrix(value, key)
    names = ["x", "y", "z"][:dimension]
    if not set(value.dims) <= set(names) & set(value.coords):
        raise ValueError(
            f"`{key}` has the dimensions {value.dims}, where {', '.join(names)} with coordinates are needed"
        )
    lacking = [name for name in names if name not in value.dims]
    array = value.drop_vars(lacking, errors="ignore").expand_dims({name: [0.0] for name in lacking}).transpose(*names)
    return _grid([reals(array[name].values, key) for name in names], reals(array.values, key))
