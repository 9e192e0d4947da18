"""The keywords of a case's methods, and their text as the command line's flags."""

import difflib
import os
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _tables, _units


class Changes(TypedDict, total=False):
    """The keywords that change a case itself."""

    frequency: float | None
    source: ArrayLike | None
    ranges: ArrayLike | None
    bearing: float | None
    accuracy: float | None


class Steering(TypedDict, total=False):
    """The keywords that steer the solver."""

    tolerance: float | None
    method: Literal["auto", "projected", "step", "dense", "columns", "direct"] | None
    backend: Literal["auto", "gpu", "cpu"] | None
    adapter: str | int | None
    precision: Literal["f32", "f64"] | None
    march: Literal["auto", "always", "never"] | None
    max_iterations: int | None
    max_memory: str | float | None
    max_hours: float | None
    threads: int | None


class Lists(TypedDict, total=False):
    """The values that a sweep takes in turn, as numbers or as the text of their flags."""

    frequencies: ArrayLike | None
    source_depths: ArrayLike | None
    bearings: ArrayLike | None


class Keeping(TypedDict, total=False):
    """The keywords that say what a job shows and keeps."""

    out: str | os.PathLike[str] | None
    resume: bool
    quiet: bool


class Checks(Changes, Steering, Lists, total=False):
    """Those of `Case.check`."""


class Flags(Changes, Steering, Keeping, total=False):
    """Those of `Case.solve`."""

    refine: bool
    checkpoint_every: float | None
    shd_layout: Literal["current", "old"] | None


class SweepFlags(Changes, Steering, Lists, Keeping, total=False):
    """Those of `Case.sweep`."""

    chain: int | None
    checkpoint_every: float | None
    shd_layout: Literal["current", "old"] | None


class MapFlags(Steering, Keeping, total=False):
    """Those of `Case.map`."""

    bearings: ArrayLike | None
    source: float | None
    ranges: ArrayLike | None
    accuracy: float | None
    redraw: bool


# By keyword that takes numbers, the key of a case file that has the same unit.
_NUMBERS = {
    "ranges": "ranges",
    "source": "depth",
    "source_depths": "depth",
    "frequencies": "frequency",
    "bearings": "bearing",
}


def numbers(value: Any, name: str, key: str) -> Any:
    """A number or a list of them, in the unit of a case's key."""
    size = _units.size(value, f"{name}.{key}", "") if isinstance(value, xr.DataArray) else 1.0
    values = size * _tables.reals(value, name)
    if values.ndim > 1:
        raise ValueError(f"`{name}` must be a number or a list of them")
    return values


def given(keywords: Mapping[str, Any], kind: type) -> dict[str, Any]:
    """The keywords that have a value, each as the text of its flag, but for the ranges."""
    texts: dict[str, Any] = {}
    for name, value in keywords.items():
        if name not in kind.__annotations__:
            near = difflib.get_close_matches(name, list(kind.__annotations__), 1)
            raise TypeError(f"unknown keyword `{name}`" + "".join(f"; did you mean `{it}`?" for it in near))
        if value is None:
            continue
        if name in ("refine", "resume", "quiet", "redraw"):
            texts[name] = bool(value)
        elif name in _NUMBERS and not (name in Lists.__annotations__ and isinstance(value, str)):
            values = numbers(value, name, _NUMBERS[name]).ravel().tolist()
            texts[name] = values if name == "ranges" else ",".join(map(repr, values))
        elif name == "out":
            texts[name] = os.path.expanduser(os.fspath(value))
        else:
            is_scalar = hasattr(value, "__array__") and np.ndim(value) == 0
            texts[name] = str(np.asarray(value).item() if is_scalar else value)
    return texts
