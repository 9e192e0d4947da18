"""The units that arrays state, and the ones that the keys of an ocean need."""

import re
from typing import Any

import xarray as xr

from . import _native

_LENGTHS = {"depth", "depths", "thickness", "range", "ranges", "x", "y", "sponge", "half_space", "above_seabed"}
# By key, what its unit is called, and the size of each unit once blanks, dots and the signs of powers are gone.
_OTHERS = {
    "density": ("a density in g/cm³", {"g/cm3": 1.0, "gcm-3": 1.0, "g/cc": 1.0, "kg/m3": 1e-3, "kgm-3": 1e-3}),
    "frequency": ("a frequency in Hz", {"hz": 1.0, "hertz": 1.0, "1/s": 1.0, "s-1": 1.0, "khz": 1e3, "kilohertz": 1e3}),
    "accuracy": ("an error in dB", {"db": 1.0}),
    "salinity": ("a practical salinity", dict.fromkeys(["psu", "pss-78", "ppt", "1", "1e-3", "0001", "g/kg"], 1.0)),
}
_ANGLES = {"latitude", "longitude", "bearing"}
_SPELLINGS = {"λ": "wavelength", "lambda": "wavelength", "³": "3", "^": "", "**": "", " ": "", ".": ""}


def _spelt(unit: str) -> str:
    return re.sub("|".join(map(re.escape, _SPELLINGS)), lambda it: _SPELLINGS[it[0]], unit.lower())


def labelled(value: Any) -> Any:
    """A quantity of pint or astropy, or a variable of netCDF4, as a DataArray that states its unit."""
    unit = None if isinstance(value, xr.DataArray | xr.Dataset) else getattr(value, "units", getattr(value, "unit", None))
    if unit is None or not hasattr(value, "shape") or hasattr(value, "columns"):
        return value
    numbers = getattr(value, "magnitude", getattr(value, "value", None))
    return xr.DataArray(value[...] if numbers is None else numbers, attrs={"units": str(unit)})


def stated(array: xr.DataArray) -> str:
    """Its unit, or nothing."""
    return str(array.attrs.get("units") or getattr(array.variable._data, "units", "")).strip()


def length(array: xr.DataArray, key: str) -> float:
    """The metres in an array's unit, which is the metre if it states none."""
    unit = stated(array) or "m"
    if (size := _native.unit_size(unit, False)) is None:
        raise ValueError(f"`{key}` has `{array.name}` in `{unit}`, which is no known unit of length")
    return size


def speed(array: xr.DataArray, key: str) -> float:
    unit = stated(array) or "m/s"
    if (size := _native.unit_size(unit, True)) is None:
        raise ValueError(f"`{key}` is in `{unit}`, where a sound speed in m/s is needed")
    return size


def size(array: xr.DataArray, key: str, loss_unit: str) -> float:
    """What brings an array to the unit of an ocean's key. A unit that does not suit the key is refused."""
    name, unit = key.rpartition(".")[2], stated(array)
    if name in _LENGTHS:
        return length(array, key)
    if name in ("speed", "shear_speed"):
        return speed(array, key)
    wanted, sizes = _OTHERS.get(name, ("a number without a unit", {"1": 1.0}))
    if name in ("loss", "shear_loss"):
        wanted, sizes = f"a loss in {loss_unit} (which `loss_unit` changes)", {_spelt(loss_unit): 1.0}
    elif name in _ANGLES:
        wanted, sizes = "an angle in degrees", {_spelt(unit): 1.0} if unit.lower().startswith(("deg", "°")) else {}
    if unit and _spelt(unit) not in sizes:
        raise ValueError(f"`{key}` is in `{unit}`, where {wanted} is needed")
    return sizes.get(_spelt(unit), 1.0)
