"""A checked case, and its solve."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import xarray as xr
from numpy.typing import ArrayLike

from . import _batch, _keywords, _native, _water
from ._batch import Executor
from ._keywords import Changes, Checks, Flags, MapFlags, SweepFlags
from ._progress import Listener
from ._solution import Solution, check_format
from ._source import Source
from ._warnings import ConvergenceWarning, warn

_PICKLE_FORMAT = 1


@dataclass(frozen=True, repr=False)
class Forecast:
    """The size and the expected cost of a case. Printed, it is what ``lrwh-gpu check`` says."""

    unknowns: int
    """The nodes of the grid, each with one complex unknown."""
    seconds: float
    """The expected time on this machine's CPU: of one source, or of a whole sweep or map. It is often off by half."""
    bytes: int
    """The expected memory."""
    _text: str = field(default="")

    def __repr__(self) -> str:
        return self._text.rstrip()


class Case:
    """A problem that has been checked, and is ready to solve. It comes from `ocean`, `box` or `load`.

    A case never changes. It holds a copy of its arrays, and of its files up to 16 MiB each, so it can be pickled and
    sent to the workers of a sweep.
    """

    __module__ = "lrwh_gpu"
    _source: Source
    _changes: dict[str, Any]
    # What the solver says of the case, or None while its file leaves the ranges or the bearing to `solve`.
    _facts: dict[str, Any] | None

    def __init__(self) -> None:
        raise TypeError("make a case with lrwh_gpu.ocean, lrwh_gpu.box or lrwh_gpu.load")

    @classmethod
    def _read(cls, source: Source, changes: dict[str, Any]) -> "Case":
        case = cls.__new__(cls)
        case._source, case._changes, case._facts = source, changes, None
        try:
            with case._request({"purpose": "any"}) as (request, facts):
                case._source, case._facts = source.holding(request), facts | {"receivers": None}
        except _native.AwaitsKeyword:
            if source.tables is not None and "site" not in source.tables:
                raise
        return case

    @contextmanager
    def _request(
        self, given: dict[str, Any], warns: bool = True
    ) -> Iterator[tuple[_native.Request, dict[str, Any]]]:
        """Read the case with these keywords. If it `warns`, it gives the warnings that it has not given yet."""
        given = self._changes | given
        ranges = given.pop("ranges", None)
        with self._source.read([(name, str(value)) for name, value in given.items()], ranges) as request:
            facts = json.loads(request.describe())
            for message in facts["warnings"]:
                if warns and message not in self.warnings:
                    warn(message)
            yield request, facts

    @property
    def title(self) -> str:
        """The case's title, or else the name of its file."""
        return str(self._facts["title"]) if self._facts else self._source.place.stem

    @property
    def warnings(self) -> list[str]:
        """The warnings that were given when the case was made."""
        return list(self._facts["warnings"]) if self._facts else []

    def check(self, **choices: Unpack[Checks]) -> Forecast:
        """Choose the grid and forecast the cost of a solve with these keywords, without solving.

        With the lists of `sweep` it gives the cost of the whole sweep, and for a case with levels that of its `map`.

        Raises
        ------
        ValueError
            If the case cannot be solved so, for example because it would not fit in memory.
        """
        listener = Listener(quiet=True)
        with self._request(_keywords.given(choices, Checks) | {"purpose": "any"}) as (request, _):
            figures = json.loads(request.check(listener))
        for message in listener.warnings:
            warn(message)
        return Forecast(figures["unknowns"], figures["seconds"], figures["bytes"], figures["text"])

    def solve(self, *, start: Solution | None = None, **flags: Unpack[Flags]) -> Solution:
        """Solve the case. The keywords are the flags of ``lrwh-gpu solve``, and win over the case's own values.

        Other threads run meanwhile. A terminal or a notebook shows a progress bar. Ctrl-C stops the solve, and the
        KeyboardInterrupt then has the field so far as its ``solution``, from which `start` can go on.

        Parameters
        ----------
        start
            An earlier solution. One of this case is continued, for example to a tighter tolerance. One of a nearby
            case on the same grid is a first guess. Any other is passed over with a warning.
        frequency, source, ranges, bearing, accuracy
            Values in place of the case's own. In an ocean, one number for `source` is its depth.
        tolerance
            The wanted relative error against the exact solution on the case's grid.
        method, backend, adapter, precision, march
            How and where to solve. The default takes a GPU if there is one and the case is large enough for it.
        max_iterations, max_memory, max_hours, threads
            Limits. `max_memory` is in bytes, or text such as ``"4G"``.
        refine
            Solve again on a finer grid, and put the change in dB in ``solution.report["refinement"]``.
        out, resume, checkpoint_every, shd_layout
            With a folder in `out`, the solve keeps checkpoints there and writes the command line's result files.
            Otherwise it writes nothing.
        quiet
            Show no progress bar.

        Raises
        ------
        ValueError
            If a keyword is invalid, or does not suit the case.
        RuntimeError
            If a GPU that was asked for is missing or fails.
        OSError
            If the results cannot be written.

        Warns
        -----
        ConvergenceWarning
            If the tolerance was not met. The solution is returned all the same, with ``converged`` false.
        """
        given = _keywords.given(flags, Flags)
        if not isinstance(start, Solution | None):
            raise TypeError(f"`start` must be a Solution, not {type(start).__name__}")
        listener = Listener(given.get("quiet", False))
        with self._request(given) as (request, facts):
            try:
                answers, interruption = request.solve(start._fields if start else [], listener)
            finally:
                listener.finish()
        solution = Solution._of(answers, facts) if answers else None
        if interruption is not None:
            interruption.solution = solution  # type: ignore[attr-defined]
            raise interruption
        assert solution is not None
        for message in listener.warnings:
            warn(message)
        for part in solution.by_source:
            refinement = part.report.get("refinement")
            if failure := part._facts[0]["failure"]:
                warn(failure, ConvergenceWarning)
            elif refinement and not refinement["converged"]:
                warn("not converged: the finer run did not meet its tolerance", ConvergenceWarning)
        return solution

    def sweep(self, *, executor: Executor | None = None, **flags: Unpack[SweepFlags]) -> xr.Dataset:
        """Solve the case at many frequencies, source depths and bearings, and give its receivers as one Dataset.

        The keywords are the flags of ``lrwh-gpu sweep``. The runs use all cores, under one progress bar.

        Parameters
        ----------
        frequencies, source_depths, bearings
            Increasing numbers, or text such as ``"20:100:9"``. They give the dimensions ``frequency``,
            ``source_depth`` and ``bearing``.
        executor
            One of `concurrent.futures`, or a Dask client. It gets the runs in shares, each on one thread unless
            `threads` says otherwise.
        out, resume
            With a folder in `out`, each run keeps its files there, and `resume` passes over those that have converged.

        Warns
        -----
        ConvergenceWarning
            If a run did not meet its tolerance. The variable ``converged`` says which.
        """
        return _batch.sweep(self, _keywords.given(flags, SweepFlags), executor)

    def map(self, *, executor: Executor | None = None, **flags: Unpack[MapFlags]) -> xr.Dataset:
        """The received levels around the source, as the case's ``levels`` describe them. `plot_map` draws them.

        The keywords are the flags of ``lrwh-gpu map``, and `executor` is as in `sweep`. With a folder in `out`, it
        writes the command line's files too, among them the GeoTIFF.

        Returns
        -------
        xarray.Dataset
            ``level_db``, ``error_db`` and ``seabed_depth`` over ``bearing`` and ``range``, with their ``latitude`` and
            ``longitude``. In 3D they run over ``x`` and ``y``, and those on the bearings have names that begin with
            ``fan_``. A level is NaN on land, and minus infinity in water that land has shut off. ``max_range``,
            ``range_95`` and ``area`` run over ``threshold``. ``raster_db`` and ``chart_depth`` are what the picture
            shows, over metres ``north`` and ``east`` of the source.
        """
        return _batch.levels(self, _keywords.given(flags, MapFlags) | {"purpose": "map"}, executor)

    def environment(
        self, *, range: ArrayLike, depth: ArrayLike, y: ArrayLike | None = None, **changes: Unpack[Changes]
    ) -> xr.Dataset:
        """The ocean as it was read, at every combination of the coordinates. Nothing is solved.

        It has the sound ``speed``, the ``density``, the ``loss`` in dB a wavelength, the ``shear_speed`` and the
        ``shear_loss``, ``in_water`` and ``seabed_depth``.
        """
        given = _keywords.given(changes, Changes)
        if self._facts and self._facts.get("is_map"):
            given.setdefault("frequency", self._facts["omega"] / math.tau)
        with self._request(given) as (request, _):
            return _water.environment(request, {"y": y, "depth": depth, "range": range})

    def modes(
        self, *, range: float = 0, y: float = 0, depth: ArrayLike | None = None, **changes: Unpack[Changes]
    ) -> xr.Dataset:
        """The trapped normal modes of the flat ocean that has this one's column at a place, from the slowest on.

        It has each ``mode``'s complex ``wavenumber`` and its ``phase_speed``, and its ``shape`` over ``depth``. The
        integral of a shape's square over the density is 1, with the half-space. Unless you give the depths, they run
        from the surface to the lowest interface.
        """
        with self._request(_keywords.given(changes, Changes)) as (request, facts):
            return _water.modes(request, facts["omega"], {"range": range, "y": y}, depth)

    def __repr__(self) -> str:
        if self._facts is None:
            return f"<lrwh_gpu.Case {self.title!r}: give its ranges or its bearing to solve>"
        kind = f"{self._facts['dimension']}D {'ocean' if self._facts['is_ocean'] else 'box'}"
        unit = " Hz" if self._facts["is_ocean"] else ""
        title = f" {self.title!r}" if self.title else ""
        if self._facts.get("is_map"):
            return f"<lrwh_gpu.Case{title}: {kind} with levels to map>"
        return f"<lrwh_gpu.Case{title}: {kind} at a frequency of {self._facts['omega'] / math.tau:g}{unit}>"

    def __getstate__(self) -> dict[str, Any]:
        source = {"place": str(self._source.place), "tables": self._source.tables, "files": self._source.files}
        return {"format": _PICKLE_FORMAT, **source, "changes": self._changes, "facts": self._facts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _PICKLE_FORMAT)
        self._source = Source(Path(state["place"]), state["tables"], state["files"])
        self._changes, self._facts = state["changes"], state["facts"]


def load(path: str | os.PathLike[str], **changes: Unpack[Changes]) -> Case:
    """Read any file that the command line takes: a TOML case, an Acoustics Toolbox ``.env`` file, or RAM's input.

    The keywords replace the file's own values. A file without ranges, such as KRAKEN's, takes them here or in
    `Case.solve`, and is checked in full only once it has them.

    Raises
    ------
    ValueError
        If the file, or one that it names, cannot be read or is invalid. The message gives the file and the line.
    """
    return Case._read(Source(Path(path).expanduser().absolute()), _keywords.given(changes, Changes))
