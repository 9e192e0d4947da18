"""Results as xarray objects. Those on a grid are sampled only when their values are asked for."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from ._native import NO_DIGIT_DB, Field

if TYPE_CHECKING:
    from ._solution import Solution

# The names and units of an ocean's results. A box is in the user's own units.
_LABELS = {
    "pressure": ("pressure re 1 m", "1"),
    "tl_db": ("transmission loss", "dB"),
    "error_db": ("estimated error of the loss", "dB"),
    "velocity_range": ("particle velocity along the range, for 1 Pa at 1 m", "m/s"),
    "velocity_y": ("particle velocity along y, for 1 Pa at 1 m", "m/s"),
    "velocity_depth": ("downward particle velocity, for 1 Pa at 1 m", "m/s"),
    "seabed_depth": ("depth of the seabed", "m"),
    "speed": ("sound speed", "m/s"),
    "density": ("density", "g/cm3"),
    "loss": ("loss", "dB/wavelength"),
    "shear_speed": ("shear speed", "m/s"),
    "shear_loss": ("shear loss", "dB/wavelength"),
    "wavenumber": ("horizontal wavenumber", "1/m"),
    "phase_speed": ("phase speed", "m/s"),
    "shape": ("mode shape", "(g/cm3/m)^(1/2)"),
    "range": ("range", "m"),
    "y": ("y", "m"),
    "depth": ("depth", "m"),
    "bearing": ("bearing from x toward y", "degrees"),
    "frequency": ("frequency", "Hz"),
    "source_depth": ("source depth", "m"),
    "source_x": ("source x", "m"),
    "source_y": ("source y", "m"),
}
# The types of the sampled variables that are not complex.
_TYPES = {"tl_db": float, "error_db": float, "below_error": bool, "in_water": bool}


class Dataset(xr.Dataset):
    """Results. It is an ordinary Dataset, but that it can be written as NetCDF, which has no complex numbers."""

    __slots__ = ()

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        # `xarray.concat` would keep the attribute of the first part.
        if "converged" in self.attrs and "converged" in self.data_vars:
            self.attrs["converged"] = int(self["converged"].all())

    def to_netcdf(self, *arguments: Any, **keywords: Any) -> Any:  # type: ignore[override]
        """As xarray's. A complex ``pressure`` becomes ``pressure_re`` and ``pressure_im``, unless `auto_complex` is set."""
        parts = xr.Dataset(self.data_vars, self.coords, self.attrs)
        if not (keywords.get("auto_complex") or keywords.get("invalid_netcdf")):
            for name in [name for name, it in self.data_vars.items() if it.dtype.kind == "c"]:
                parts = parts.drop_vars([name]).assign({f"{name}_re": self[name].real, f"{name}_im": self[name].imag})
        return parts.to_netcdf(*arguments, **keywords)


def loss_db(pressure: NDArray[np.complex128]) -> NDArray[np.float64]:
    """The transmission loss, which is infinite where there is no sound."""
    with np.errstate(divide="ignore"):
        return np.asarray(-10 * np.log10(pressure.real**2 + pressure.imag**2))


def labelled(solution: "Solution", variables: Mapping[str, Any], coords: Mapping[Any, Any]) -> xr.Dataset:
    """A dataset with the solution's frequency and sources, and with units."""
    facts, frequency = solution._facts[0], solution.frequency
    own: dict[Hashable, Any] = {} if frequency is None else {"frequency": frequency}
    attrs = {"title": facts["title"], "converged": int(solution.converged), "time_dependence": "exp(+i omega t)"}
    converged = np.array([it["report"]["outcome"] == "converged" for it in solution._facts])
    variables = {**variables, "converged": (solution._source_dims, converged if solution._source_dims else converged[0])}
    if not facts["is_ocean"]:
        return Dataset(variables, {**own, **coords}, attrs)
    dims, sources = solution._source_dims, np.array([it["sources"][0] for it in solution._facts])
    columns = {"source_depth": -1} | ({"source_x": 0, "source_y": 1} if dims == ["source"] else {})
    own |= {name: (dims, sources[:, column] if dims else sources[0, column]) for name, column in columns.items()}
    return with_units(Dataset(variables, {**own, **coords}, attrs))


def with_units(dataset: Dataset) -> xr.Dataset:
    """An ocean's results with their names and units."""
    for name, (long_name, units) in _LABELS.items():
        if name in dataset.variables:
            dataset.variables[name].attrs.update(long_name=long_name, units=units)
    if "depth" in dataset.variables:
        dataset.variables["depth"].attrs["positive"] = "down"
    return dataset


def with_values(solution: "Solution", dims: Sequence[Hashable], pressure: Any, errors: Any = None) -> dict[str, Any]:
    """The variables for pressures, and for an ocean's errors, whose first axes run over the sources."""
    arrays = {"pressure": pressure}
    if solution._is_ocean:
        arrays |= {"tl_db": loss_db(pressure), "error_db": errors, "below_error": errors > NO_DIGIT_DB}
    return _over_sources(solution, dims, arrays)


def _over_sources(solution: "Solution", dims: Sequence[Hashable], arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The variables for arrays whose first axes run over the sources. A lone source gives no dimension."""
    dims = [*solution._source_dims, *dims]
    return {name: (dims, array if solution._source_dims else array[0]) for name, array in arrays.items()}


def _velocities_at_receivers(solution: "Solution", coords: Mapping[str, NDArray[np.float64]]) -> dict[str, Any]:
    """Those of an ocean with solids, which is 2D."""
    _, depths, ranges = np.meshgrid(*coords.values(), indexing="ij")
    points = np.stack([ranges.ravel(), depths.ravel()], axis=-1)
    found = np.array([field.velocities_at(points).reshape(*ranges.shape, 2) for field in solution._fields])
    return _over_sources(solution, list(coords), {"velocity_range": found[..., 0], "velocity_depth": found[..., 1]})


def _water_at_receivers(solution: "Solution", coords: Mapping[str, NDArray[np.float64]]) -> dict[str, Any]:
    """``in_water`` and ``seabed_depth``. Receivers on bearings move with their source."""
    track = next(iter(coords))
    tracks, depths, ranges = np.meshgrid(*coords.values(), indexing="ij")

    def of_source(field: Field, source: Sequence[float]) -> NDArray[np.float64]:
        x, y = ranges, tracks
        if track == "bearing":
            x, y = source[0] + ranges * np.cos(np.radians(tracks)), source[1] + ranges * np.sin(np.radians(tracks))
        points = np.stack([x, y, depths] if len(source) == 3 else [x, depths], axis=-1)
        return field.water_at(points.reshape(-1, len(source))).reshape(*ranges.shape, 2)

    moves = track == "bearing" and solution._source_dims == ["source"]
    sources = list(zip(solution._fields, solution._facts))[: None if moves else 1]
    water = np.array([of_source(field, facts["sources"][0]) for field, facts in sources])
    return water_variables(["source"] if moves else [], track, water if moves else water[0])


def water_variables(dims: Sequence[str], track: str, water: NDArray[np.float64]) -> dict[str, Any]:
    """From the seabed's depth and the flag of each receiver, over some dimensions and then track, depth and range."""
    return {
        "in_water": ([*dims, track, "depth", "range"], water[..., 1] == 1),
        "seabed_depth": ([*dims, track, "range"], water[..., 0, :, 0]),
    }


def receivers(solution: "Solution", layout: Mapping[str, Any], values: Any, errors: Any) -> xr.Dataset:
    """The receivers of a case, whose values and errors have a row for each source."""
    if not solution._is_ocean:
        points = np.reshape(layout["points"], (-1, len(solution._axes)))
        places = {name: ("receiver", column) for name, column in zip(solution._axes, points.T)}
        return labelled(solution, with_values(solution, ["receiver"], values), places)
    track = "bearing" if layout["bearing"] else "y"
    coords = {name: np.array(layout[name], dtype=float) for name in (track, "depth", "range")}
    dims, shape = list(coords), [len(values), *map(len, coords.values())]
    variables = with_values(solution, dims, values.reshape(shape), errors.reshape(shape))
    # Around an axis, a negative range stands for its size.
    sampled: dict[str, Any] = coords | {"range": abs(coords["range"])} if solution._facts[0]["is_cylindrical"] else coords
    variables |= _water_at_receivers(solution, sampled)
    if solution._facts[0]["has_solids"]:
        variables |= _velocities_at_receivers(solution, sampled)
    dataset = labelled(solution, variables, coords)
    is_one_track = track == "y" and len(coords["y"]) == 1
    return dataset.squeeze("y", drop="y" not in solution._axes) if is_one_track else dataset


@dataclass(eq=False)
class _Sampler:
    """Samples the variables of one dataset at points. The solver gives all components of a velocity at once."""

    solution: "Solution"
    # By source and name, the components that have not been asked for yet, each with its points.
    spare: dict[tuple[int, str], tuple[NDArray[np.float64], NDArray[np.complex128]]]

    def at(self, source: int, name: str, points: NDArray[np.float64]) -> NDArray[Any]:
        """One variable of one source. The loss is not among them, since it follows from the pressure."""
        field = self.solution._fields[source]
        if name == "in_water":
            return np.asarray(field.water_at(points)[1::2] == 1)
        if name.startswith("velocity_"):
            return self._velocity(source, name, points)
        if name in ("error_db", "below_error"):
            return field.errors_at(points) if name == "error_db" else field.errors_at(points) > NO_DIGIT_DB
        return field.at_points(points)

    def _velocity(self, source: int, name: str, points: NDArray[np.float64]) -> NDArray[np.complex128]:
        spare = self.spare.pop((source, name), None)
        if spare is not None and np.array_equal(spare[0], points):
            return spare[1]
        velocities = self.solution._fields[source].velocities_at(points).reshape(points.shape)
        components = {f"velocity_{axis}": velocities[:, at] for at, axis in enumerate(self.solution._axes)}
        self.spare.update({(source, other): (points, it) for other, it in components.items() if other != name})
        return components[name]


@dataclass(eq=False)
class _Sampled(BackendArray):
    """One variable of each source on a grid, with the axes in the order of `coords`."""

    sampler: _Sampler
    coords: Mapping[str, NDArray[np.float64]]
    name: str

    def __post_init__(self) -> None:
        self.shape = (len(self.sampler.solution._fields), *map(len, self.coords.values()))
        self.dtype: np.dtype[Any] = np.dtype(_TYPES.get(self.name, complex))

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._sample)

    def _sample(self, key: tuple[Any, ...]) -> NDArray[Any]:
        sources = np.arange(self.shape[0])[key[0]]
        chosen = {name: values[index] for (name, values), index in zip(self.coords.items(), key[1:])}
        names = self.sampler.solution._axes
        axes = [np.atleast_1d(chosen[name]) for name in names]
        shape = [len(axis) for axis in axes]
        order = [names.index(name) for name in chosen]
        parts = [self._of(source, axes).reshape(shape).transpose(order) for source in np.atleast_1d(sources).tolist()]
        values = parts[0] if len(parts) == 1 else np.array(parts, dtype=self.dtype)
        return values.reshape([length for it in (sources, *chosen.values()) for length in np.shape(it)])

    def _of(self, source: int, axes: Sequence[NDArray[np.float64]]) -> NDArray[Any]:
        if self.name in ("pressure", "tl_db"):
            pressure = self.sampler.solution._fields[source].on_grid(axes)
            return pressure if self.name == "pressure" else loss_db(pressure)
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        return self.sampler.at(source, self.name, points)


def variable_names(solution: "Solution", is_whole: bool = True, has_velocity: bool = False) -> list[str]:
    """Those of a sample. A picture needs no more than the loss, which is not the whole."""
    if has_velocity:
        # It refuses a box, and a file that keeps no densities.
        solution._fields[0].velocities_at(np.empty((0, len(solution._axes))))
    if not solution._is_ocean:
        return ["pressure"]
    velocities = [f"velocity_{axis}" for axis in solution._axes] if has_velocity else []
    return ["pressure", "tl_db", *(["error_db", "below_error", "in_water"] if is_whole else []), *velocities]


class _Opener(BackendEntrypoint):
    """Passes a lazy dataset through xarray's own opening, which has it keep the values that it has sampled."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        dataset: xr.Dataset = filename_or_obj[0]
        return dataset


def on_grid(solution: "Solution", coords: Mapping[str, NDArray[np.float64]], names: Sequence[str]) -> xr.Dataset:
    """Every combination of the coordinates. A single number gives no dimension."""
    axes = {name: np.atleast_1d(values) for name, values in coords.items()}
    dims = [*(solution._source_dims or ["source"]), *axes]
    single = {name: 0 for name, values in coords.items() if values.ndim == 0}
    single |= {} if solution._source_dims else {"source": 0}
    sampler = _Sampler(solution, {})
    arrays = {name: indexing.LazilyIndexedArray(_Sampled(sampler, axes, name)) for name in names}
    variables = {name: xr.Variable(dims, array).isel(single) for name, array in arrays.items()}
    wrapped: Any = [labelled(solution, variables, coords)]
    return xr.open_dataset(wrapped, engine=_Opener)


def at_points(solution: "Solution", coords: Mapping[str, xr.DataArray], names: Sequence[str]) -> xr.Dataset:
    """The points whose coordinates these are, once they are broadcast against each other."""
    spread = dict(zip(coords, xr.broadcast(*xr.align(*coords.values(), join="exact"))))
    first = next(iter(spread.values()))
    points = np.stack([spread[name].transpose(*first.dims).values.ravel() for name in solution._axes], axis=1)
    sampler = _Sampler(solution, {})

    def by_source(name: str) -> NDArray[Any]:
        return np.array([sampler.at(at, name, points).reshape(first.shape) for at in range(len(solution._fields))])

    errors = by_source("error_db") if solution._is_ocean else None
    variables = with_values(solution, first.dims, by_source("pressure"), errors)
    variables |= _over_sources(solution, first.dims, {name: by_source(name) for name in names if name not in variables})
    inherited = {name: it.variable for array in coords.values() for name, it in array.coords.items()}
    own = {name: (array.dims, array.values) for name, array in coords.items()}
    return labelled(solution, variables, inherited | own)
