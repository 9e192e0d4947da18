"""A checked case, and its solve."""

import difflib
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _native, _tables
from ._progress import Listener
from ._solution import Solution, check_format
from ._source import Source
from ._warnings import ConvergenceWarning, warn

_PICKLE_FORMAT = 1


class Changes(TypedDict, total=False):
    """The keywords that change a case itself."""

    frequency: float | None
    source: ArrayLike | None
    ranges: ArrayLike | None
    bearing: float | None
    accuracy: float | None


class Choices(Changes, total=False):
    """Those, and the keywords that steer the solver."""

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


class Flags(Choices, total=False):
    """Those, and the keywords that say what a solve does and keeps."""

    refine: bool
    out: str | os.PathLike[str] | None
    resume: bool
    checkpoint_every: float | None
    shd_layout: Literal["current", "old"] | None
    quiet: bool


def _given(keywords: Mapping[str, Any], kind: type) -> dict[str, Any]:
    """The keywords that have a value, each as the text of its flag, but for the ranges."""
    given: dict[str, Any] = {}
    for name, value in keywords.items():
        if name not in kind.__annotations__:
            near = difflib.get_close_matches(name, list(kind.__annotations__), 1)
            raise TypeError(f"unknown keyword `{name}`" + "".join(f"; did you mean `{it}`?" for it in near))
        if value is None:
            continue
        if name in ("refine", "resume", "quiet"):
            given[name] = bool(value)
        elif name in ("ranges", "source"):
            numbers = _tables.metres(value, name) if isinstance(value, xr.DataArray) else _tables.reals(value, name)
            if numbers.ndim > 1:
                raise ValueError(f"`{name}` must be a number or a list of them")
            given[name] = (
                numbers.ravel().tolist() if name == "ranges" else ",".join(map(repr, numbers.ravel().tolist()))
            )
        elif name == "out":
            given[name] = os.path.expanduser(os.fspath(value))
        else:
            is_scalar = hasattr(value, "__array__") and np.ndim(value) == 0
            given[name] = str(np.asarray(value).item() if is_scalar else value)
    return given


@dataclass(frozen=True, repr=False)
class Forecast:
    """The size and the expected cost of a case. Printed, it is what ``lrwh-gpu check`` says."""

    unknowns: int
    """The nodes of the grid, each with one complex unknown."""
    seconds: float
    """The expected time of one source on this machine's CPU. It is often off by a factor of two."""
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
            with case._request({}) as (request, facts):
                case._source, case._facts = source.holding(request), facts | {"receivers": None}
        except _native.AwaitsKeyword:
            if source.tables is not None and "site" not in source.tables:
                raise
        return case

    @contextmanager
    def _request(self, given: dict[str, Any]) -> Iterator[tuple[_native.Request, dict[str, Any]]]:
        """Read the case with these keywords, and give the warnings that it has not given yet."""
        given = self._changes | given
        ranges = given.pop("ranges", None)
        with self._source.read([(name, str(value)) for name, value in given.items()], ranges) as request:
            facts = json.loads(request.describe())
            for message in facts["warnings"]:
                if message not in self.warnings:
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

    def check(self, **choices: Unpack[Choices]) -> Forecast:
        """Choose the grid and forecast the cost of a solve with these keywords, without solving.

        Raises
        ------
        ValueError
            If the case cannot be solved so, for example because it would not fit in memory.
        """
        with self._request(_given(choices, Choices)) as (request, _):
            figures = json.loads(request.check())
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
        given = _given(flags, Flags)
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
            if not part.converged:
                warn(f"not converged: {part.report['message']}", ConvergenceWarning)
            elif refinement and not refinement["converged"]:
                warn("not converged: the finer run did not meet its tolerance", ConvergenceWarning)
        return solution

    def __repr__(self) -> str:
        if self._facts is None:
            return f"<lrwh_gpu.Case {self.title!r}: give its ranges or its bearing to solve>"
        kind = f"{self._facts['dimension']}D {'ocean' if self._facts['is_ocean'] else 'box'}"
        unit = " Hz" if self._facts["is_ocean"] else ""
        title = f" {self.title!r}" if self.title else ""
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
    return Case._read(Source(Path(path).expanduser().absolute()), _given(changes, Changes))
