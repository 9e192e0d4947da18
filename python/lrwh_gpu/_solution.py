"""A solved field, which stays compressed and is sampled on demand."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from . import _native, _results, _tables
from ._warnings import ConvergenceWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PICKLE_FORMAT = 1
_HISTORY = ("iteration", "seconds", "residual", "estimated_error", "max_rank")


def check_format(state: Mapping[str, Any], newest: int) -> None:
    if state["format"] > newest:
        raise ValueError(f"the pickle has format {state['format']}, and this version of lrwh-gpu reads format {newest}")


class Solution:
    """The field of a case, from `Case.solve` or `load_solution`. It can be pickled.

    An ocean with several source depths gives one solution, whose results have the dimension ``source_depth``.
    """

    __module__ = "lrwh_gpu"
    # Each list has an entry for each source, and so has the first axis of each array.
    _fields: list[_native.Field]
    _facts: list[dict[str, Any]]
    # The receivers' values, errors and refinements, and under `layout` their coordinates and the case's warnings.
    # A solution's file keeps none of them.
    _at_receivers: dict[str, Any] | None

    def __init__(self) -> None:
        raise TypeError("a solution comes from Case.solve or lrwh_gpu.load_solution")

    def _fill(self, fields: Sequence[_native.Field], at_receivers: dict[str, Any] | None) -> "Solution":
        self._fields, self._at_receivers = list(fields), at_receivers
        self._facts = [json.loads(it.describe()) for it in fields]
        return self

    @classmethod
    def _of(cls, answers: Sequence[tuple[Any, ...]], case: Mapping[str, Any]) -> "Solution":
        fields, values, errors, refinements = zip(*answers)
        at_receivers = {
            "layout": case["receivers"] | {key: case[key] for key in ("no_digit_db", "warnings")},
            "values": np.array(values),
            "errors": np.array([it if len(it) else np.full(len(values[0]), np.nan) for it in errors]),
            "refinements": [json.loads(it) for it in refinements],
        }
        return cls.__new__(cls)._fill(fields, at_receivers)

    @property
    def _is_ocean(self) -> bool:
        return bool(self._facts[0]["is_ocean"])

    @property
    def _axes(self) -> list[str]:
        """In the solver's order."""
        is_solid = len(self._facts[0]["bounds"]) == 3
        if self._is_ocean:
            return ["range", "y", "depth"] if is_solid else ["range", "depth"]
        return ["x", "y", "z"] if is_solid else ["x", "y"]

    @property
    def _source_dims(self) -> list[str]:
        if len(self._fields) == 1:
            return []
        places = {tuple(facts["sources"][0][:-1]) for facts in self._facts}
        return ["source_depth" if len(places) == 1 else "source"]

    @property
    def converged(self) -> bool:
        """Whether the tolerance was met, for every source."""
        return all(facts["report"]["outcome"] == "converged" for facts in self._facts)

    @property
    def frequency(self) -> float | None:
        """In an ocean, in hertz. A file that an early release saved from Rust has none."""
        omega = self._facts[0]["omega"]
        # Fifteen digits give the frequency that was asked for, without the round-off of the factor 2π.
        return None if omega is None else float(f"{omega / math.tau:.15g}")

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """By axis, the first and the last coordinate of the part of the domain in which the field holds."""
        ends = np.array([facts["bounds"] for facts in self._facts])
        return {name: (float(ends[:, at, 0].max()), float(ends[:, at, 1].min())) for at, name in enumerate(self._axes)}

    @property
    def report(self) -> dict[str, Any]:
        """The facts of the run, under the names that ``summary.json`` has, for the first source.

        Among them are ``iterations``, ``seconds``, ``estimated_error_db``, ``unknowns`` and ``warnings``. The
        ``seconds`` are those of all sources.
        """
        report: dict[str, Any] = json.loads(json.dumps(self._facts[0]["report"]))
        report["seconds"] = sum(facts["report"]["seconds"] for facts in self._facts)
        report["backend"] = "cpu" if report["adapter"] is None else "gpu"
        if self._at_receivers:
            report["warnings"][:0] = self._at_receivers["layout"]["warnings"]
            if refinement := self._at_receivers["refinements"][0]:
                report["refinement"] = dict(refinement)
        return report

    @property
    def history(self) -> xr.Dataset:
        """The first source's residual, estimated error and rank after each iteration, or each pass of a march."""
        columns = dict(zip(_HISTORY, np.array(self._facts[0]["history"], dtype=float).reshape(-1, len(_HISTORY)).T))
        numbers = columns.pop("iteration").astype(int)
        return xr.Dataset({name: ("iteration", it) for name, it in columns.items()}, {"iteration": numbers})

    @property
    def by_source(self) -> list["Solution"]:
        """A solution for each source depth on its own."""
        if len(self._fields) == 1:
            return [self]

        def at_receivers(at: int) -> dict[str, Any] | None:
            return self._at_receivers and {
                key: it if key == "layout" else it[at : at + 1] for key, it in self._at_receivers.items()
            }

        return [Solution.__new__(Solution)._fill([field], at_receivers(at)) for at, field in enumerate(self._fields)]

    @property
    def receivers(self) -> xr.Dataset:
        """The results at the case's receivers.

        An ocean's are ``pressure``, ``tl_db``, the estimated ``error_db``, and ``below_error``, which marks the values
        whose error exceeds 1 dB. They run over ``depth`` and ``range``, and over ``y`` or ``bearing`` if there are
        several tracks. ``in_water`` is false in the seabed, on land and above the surface, and ``seabed_depth`` says
        where the seabed lies. With solids, ``velocity_range`` and ``velocity_depth`` are what a geophone records.
        A box has ``pressure`` over ``receiver``.
        """
        if self._at_receivers is None:
            raise ValueError("a solution's file keeps no receivers; use `sample`")
        return _results.receivers(
            self, self._at_receivers["layout"], self._at_receivers["values"].copy(), self._at_receivers["errors"].copy()
        )

    @property
    def field(self) -> xr.Dataset:
        """The whole field, at the spacing of the solver's grid. Only the part that you select is ever sampled.

        `sample` gives the errors too.
        """
        coords = self._ordered({name: self._whole(name) for name in self._axes})
        return _results.on_grid(self, coords, _results.variable_names(self, is_whole=False))

    def sample(
        self,
        *,
        range: ArrayLike | None = None,
        depth: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        velocity: bool = False,
    ) -> xr.Dataset:
        """The ``pressure``, and in an ocean ``tl_db``, ``error_db``, ``below_error`` and ``in_water``, at every
        combination of the coordinates.

        With `velocity`, an ocean also gives the particle velocity along each axis: ``velocity_range``,
        ``velocity_depth`` and in 3D ``velocity_y``. They are in m/s, for a source that gives 1 Pa at 1 m.

        An ocean has the axes `range` (or `x`), `depth`, and in 3D `y`. A box has `x`, `y` and `z`. An axis that is
        left out is taken whole, except that a 3D ocean's `y` is then that of its receivers. The values are
        interpolated at the order of the solver, when they are first asked for.

        DataArrays that share a dimension give points in place of a grid, such as those of a tilted array::

            points = xarray.Dataset({"range": ("phone", ranges), "depth": ("phone", depths)})
            solution.sample(**points)

        Raises
        ------
        ValueError
            If a coordinate lies outside the domain. One a little beyond an ocean's `bounds` only gets a warning.
        """
        asked = self._named({"range": range, "depth": depth, "x": x, "y": y, "z": z})
        coords = {name: self._checked(name, asked[name]) if name in asked else self._usual(name) for name in self._axes}
        dims = {name: it.dims for name, it in asked.items() if isinstance(it, xr.DataArray) and it.ndim}
        is_grid = all(own == (name,) for name, own in dims.items())
        for name in coords.keys() - dims.keys():
            if coords[name].ndim > 1:
                raise ValueError(f"`{name}` must be a number, a list of them, or a DataArray")
        names = _results.variable_names(self, has_velocity=velocity)
        if is_grid:
            return _results.on_grid(self, self._ordered(coords), names)
        arrays = {
            name: asked[name].copy(data=it) if name in dims else xr.DataArray(it, dims=[name][: it.ndim])
            for name, it in self._ordered(coords).items()
        }
        return _results.at_points(self, arrays, names)

    def _named(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords that are given, under the names of this solution's axes."""
        given = {name: value for name, value in keywords.items() if value is not None}
        if self._is_ocean and "x" in given and "range" not in given:
            given["range"] = given.pop("x")
        for name in given.keys() - set(self._axes):
            raise ValueError(f"this solution has no axis `{name}`: its axes are {', '.join(self._axes)}")
        return given

    def _ordered(self, coords: Mapping[str, Any]) -> dict[str, Any]:
        """In the order of the receivers' dimensions."""
        return {
            name: coords[name] for name in (("y", "depth", "range") if self._is_ocean else self._axes) if name in coords
        }

    def _whole(self, name: str) -> NDArray[np.float64]:
        return np.linspace(*self.bounds[name], self._facts[0]["points"][self._axes.index(name)], dtype=float)

    def _usual(self, name: str) -> NDArray[np.float64]:
        """The coordinates along an axis that the user has left out."""
        if name != "y" or not self._is_ocean:
            return self._whole(name)
        layout = self._at_receivers["layout"] if self._at_receivers else {"bearing": True}
        return np.squeeze(np.array(self._facts[0]["sources"][0][1] if layout["bearing"] else layout["y"], dtype=float))

    def _checked(self, name: str, value: Any) -> NDArray[np.float64]:
        has_unit = self._is_ocean and isinstance(value, xr.DataArray)
        values = _tables.metres(value, name) if has_unit else _tables.reals(value, name)
        for field in self._fields:
            field.check_axis(self._axes.index(name), values.ravel())
        first, last = self.bounds[name]
        slack = 1e-9 * (last - first)
        if values.size and not first - slack <= values.min() <= values.max() <= last + slack:
            if self._facts[0]["report"]["method"] != "direct":
                beyond = "lies a sponge, in which the field is damped"
            elif name == "depth":
                beyond = "the field may be damped or left out"
            else:
                beyond = "it may miss changes in the ocean"
            warn(
                f"the solution holds for {name} from {first:g} to {last:g} m. Beyond that {beyond}; solve with a "
                "receiver there"
            )
        return values

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        range: float | tuple[float, float] | None = None,
        depth: float | tuple[float, float] | None = None,
        x: float | tuple[float, float] | None = None,
        y: float | tuple[float, float] | None = None,
        z: float | tuple[float, float] | None = None,
        quantity: Literal["tl", "re", "im", "abs"] | None = None,
        colorbar: bool = True,
        **style: Any,
    ) -> "Axes":
        """Draw the field on matplotlib axes, and return them. With several sources, it draws the first.

        A number fixes an axis, and a pair zooms in on it. Two free axes give a picture, and one gives a curve. So in a
        2D ocean ``plot(depth=30)`` is the loss against range, and in a 3D one it is a plan. Without a number, a 3D
        solution is cut at its receivers' y, or through its source.

        Parameters
        ----------
        ax
            Where to draw. The default is a new figure.
        quantity
            The default is the transmission loss in an ocean, and the real part in a box.
        colorbar
            Whether a picture gets one.
        style
            Passed to ``imshow`` or ``plot``, such as ``vmin``, ``vmax``, ``cmap`` or ``label``.
        """
        from ._plot import draw

        where = self._named({"range": range, "depth": depth, "x": x, "y": y, "z": z})
        return draw(self.by_source[0], ax, where, quantity, colorbar, style)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the compressed field as the command line's ``solution.npz``, whole or not at all."""
        if len(self._fields) > 1:
            raise ValueError("a file holds the field of one source; save each of `by_source`")
        self._fields[0].save(Path(path).expanduser())

    def __repr__(self) -> str:
        report, title = self.report, self._facts[0]["title"]
        parts = [
            f"{len(self._axes)}D {'ocean' if self._is_ocean else 'box'}",
            *([f"{len(self._fields)} sources"] if self._source_dims else []),
            f"{report['unknowns']} unknowns",
            f"{'converged' if self.converged else 'NOT CONVERGED'} in {report['seconds']:.2g} s",
            *([f"estimated error {report['estimated_error_db']:.2g} dB"] if report["estimated_error_db"] else []),
        ]
        return f"<lrwh_gpu.Solution{f' {title!r}' if title else ''}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _PICKLE_FORMAT,
            "fields": [field.to_bytes() for field in self._fields],
            "at_receivers": self._at_receivers,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _PICKLE_FORMAT)
        self._fill([_native.Field.from_bytes(it) for it in state["fields"]], state["at_receivers"])


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Read a file from `Solution.save`, or the command line's ``solution.npz``, checkpoint or folder of results.

    Raises
    ------
    ValueError
        If the file cannot be read, is damaged, or is from a newer release.
    """
    solution = Solution.__new__(Solution)._fill([_native.Field.load(Path(path).expanduser())], None)
    if failure := solution._facts[0]["failure"]:
        warn(failure, ConvergenceWarning)
    return solution
