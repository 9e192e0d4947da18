"""Results as xarray objects. Those on a grid are sampled only when their values are asked for."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

if TYPE_CHECKING:
    from ._solution import Solution

# The names and units of an ocean's results. A box is in the user's own units.
_LABELS = {
    "pressure": ("pressure re 1 m", "1"),
    "tl_db": ("transmission loss", "dB"),
    "error_db": ("estimated error of the loss", "dB"),
    "range": ("range", "m"),
    "y": ("y", "m"),
    "depth": ("depth", "m"),
    "bearing": ("bearing from x toward y", "degrees"),
    "frequency": ("frequency", "Hz"),
    "source_depth": ("source depth", "m"),
    "source_x": ("source x", "m"),
    "source_y": ("source y", "m"),
}


def loss_db(pressure: NDArray[np.complex128]) -> NDArray[np.float64]:
    """The transmission loss, which is infinite where there is no sound."""
    with np.errstate(divide="ignore"):
        return np.asarray(-10 * np.log10(pressure.real**2 + pressure.imag**2))


def labelled(solution: "Solution", variables: Mapping[str, Any], coords: Mapping[Any, Any]) -> xr.Dataset:
    """A dataset with the solution's frequency and sources, and with units."""
    facts, frequency = solution._facts[0], solution.frequency
    own: dict[Hashable, Any] = {} if frequency is None else {"frequency": frequency}
    attrs = {"title": facts["title"], "converged": int(solution.converged), "time_dependence": "exp(+i omega t)"}
    if not facts["is_ocean"]:
        return xr.Dataset(variables, {**own, **coords}, attrs)
    dims, sources = solution._source_dims, np.array([it["sources"][0] for it in solution._facts])
    columns = {"source_depth": -1} | ({"source_x": 0, "source_y": 1} if dims == ["source"] else {})
    own |= {name: (dims, sources[:, column] if dims else sources[0, column]) for name, column in columns.items()}
    dataset = xr.Dataset(variables, {**own, **coords}, attrs)
    for name, (long_name, units) in _LABELS.items():
        if name in dataset.variables:
            dataset.variables[name].attrs.update(long_name=long_name, units=units)
    if "depth" in dataset.variables:
        dataset.variables["depth"].attrs["positive"] = "down"
    return dataset


def with_values(solution: "Solution", dims: Sequence[Hashable], pressure: NDArray[np.complex128]) -> dict[str, Any]:
    """The variables for pressures whose first axis runs over the sources."""
    dims, pressure = [*solution._source_dims, *dims], pressure if solution._source_dims else pressure[0]
    return {"pressure": (dims, pressure)} | ({"tl_db": (dims, loss_db(pressure))} if solution._is_ocean else {})


def receivers(solution: "Solution", layout: Mapping[str, Any], values: Any, errors: Any) -> xr.Dataset:
    """The receivers of a case, whose values and errors have a row for each source."""
    if not solution._is_ocean:
        points = np.reshape(layout["points"], (-1, len(solution._axes)))
        places = {name: ("receiver", column) for name, column in zip(solution._axes, points.T)}
        return labelled(solution, with_values(solution, ["receiver"], values), places)
    track = "bearing" if layout["bearing"] else "y"
    coords = {name: np.array(layout[name], dtype=float) for name in (track, "depth", "range")}
    dims, shape = list(coords), [len(values), *map(len, coords.values())]
    variables = with_values(solution, dims, values.reshape(shape))
    all_dims, pressure = variables["pressure"]
    errors = errors.reshape(pressure.shape)
    variables |= {"error_db": (all_dims, errors), "below_error": (all_dims, errors > layout["no_digit_db"])}
    dataset = labelled(solution, variables, coords)
    is_one_track = track == "y" and len(coords["y"]) == 1
    return dataset.squeeze("y", drop="y" not in solution._axes) if is_one_track else dataset


@dataclass(eq=False)
class _Sampled(BackendArray):
    """The pressure or the loss of each source on a grid, with the axes in the order of `coords`."""

    solution: "Solution"
    coords: Mapping[str, NDArray[np.float64]]
    is_loss: bool

    def __post_init__(self) -> None:
        self.shape = (len(self.solution._fields), *map(len, self.coords.values()))
        self.dtype = np.dtype(float if self.is_loss else complex)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._sample)

    def _sample(self, key: tuple[Any, ...]) -> NDArray[Any]:
        sources = np.arange(self.shape[0])[key[0]]
        chosen = {name: values[index] for (name, values), index in zip(self.coords.items(), key[1:])}
        axes = [np.atleast_1d(chosen[name]) for name in self.solution._axes]
        order = [self.solution._axes.index(name) for name in chosen]
        fields = [self.solution._fields[source] for source in np.atleast_1d(sources)]
        parts = [field.on_grid(axes).reshape([len(axis) for axis in axes]).transpose(order) for field in fields]
        values = parts[0] if len(parts) == 1 else np.array(parts, dtype=complex)
        values = values.reshape([length for it in (sources, *chosen.values()) for length in np.shape(it)])
        return loss_db(values) if self.is_loss else values


class _Opener(BackendEntrypoint):
    """Passes a lazy dataset through xarray's own opening, which has it keep the values that it has sampled."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        dataset: xr.Dataset = filename_or_obj[0]
        return dataset


def on_grid(solution: "Solution", coords: Mapping[str, NDArray[np.float64]]) -> xr.Dataset:
    """Every combination of the coordinates. A single number gives no dimension."""
    axes = {name: np.atleast_1d(values) for name, values in coords.items()}
    dims = [*(solution._source_dims or ["source"]), *axes]
    single = {name: 0 for name, values in coords.items() if values.ndim == 0}
    single |= {} if solution._source_dims else {"source": 0}
    names = ["pressure", "tl_db"] if solution._is_ocean else ["pressure"]
    arrays = {name: indexing.LazilyIndexedArray(_Sampled(solution, axes, name == "tl_db")) for name in names}
    variables = {name: xr.Variable(dims, array).isel(single) for name, array in arrays.items()}
    wrapped: Any = [labelled(solution, variables, coords)]
    return xr.open_dataset(wrapped, engine=_Opener)


def at_points(solution: "Solution", coords: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """The points whose coordinates these are, once they are broadcast against each other."""
    spread = dict(zip(coords, xr.broadcast(*xr.align(*coords.values(), join="exact"))))
    first = next(iter(spread.values()))
    points = np.stack([spread[name].transpose(*first.dims).values.ravel() for name in solution._axes], axis=1)
    pressure = np.array([field.at_points(points).reshape(first.shape) for field in solution._fields])
    inherited = {name: it.variable for array in coords.values() for name, it in array.coords.items()}
    own = {name: (array.dims, array.values) for name, array in coords.items()}
    return labelled(solution, with_values(solution, first.dims, pressure), inherited | own)
