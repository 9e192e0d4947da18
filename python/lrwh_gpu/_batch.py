"""Sweeps and maps: many runs as one job, in this process or in shares on an executor."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import xarray as xr

from . import _results
from ._native import NO_DIGIT_DB
from ._progress import Listener
from ._results import Dataset
from ._warnings import ConvergenceWarning, warn

if TYPE_CHECKING:
    from ._case import Case

# No job is cut into more shares than this. Each reads the case's files again.
_MOST_SHARES = 1000


class Executor(Protocol):
    """What the executors of `concurrent.futures` and Dask's client have in common."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any: ...


def _call(case: "Case", given: dict[str, Any], method: str, *arguments: Any) -> tuple[Any, list[str]]:
    """What one of the solver's jobs gives, and its warnings. A worker runs this too."""
    listener = Listener(given.get("quiet", False))
    with case._request(given, warns=False) as (request, _):
        try:
            return getattr(request, method)(*arguments, listener), listener.warnings
        finally:
            listener.finish()


def _share_out(case: "Case", given: dict[str, Any], executor: Executor, *call: Any) -> list[tuple[Any, list[str]]]:
    """What each share gives."""
    count = min(json.loads(_call(case, given, "outline")[0])["shares"], _MOST_SHARES)
    shares = [{"threads": 1} | given | {"share": f"{rank}/{count}", "quiet": True} for rank in range(count)]
    # Dask would take a share that it has run before from its memory, and so not write its files again.
    options = {"pure": False} if hasattr(executor, "scheduler_info") else {}
    futures = [executor.submit(_call, case, share, *call, **options) for share in shares]
    listener = Listener(given.get("quiet", False))
    results: list[tuple[Any, list[str]]] = []
    try:
        for future in futures:
            listener.show(len(results) / count, f"{len(results)} of {count} shares have ended")
            results.append(future.result())
    finally:
        listener.finish()
        for future in futures[len(results) :]:
            future.cancel()
    return results


def _warn_once(case: "Case", messages: Iterable[str]) -> None:
    """Gives each kind of warning once, whichever run or process met it, and none that the case gave when it was made."""
    kinds = set()
    for message in messages:
        kind = "".join(letter for letter in message.partition(": ")[2] or message if letter.isalpha())
        if kind not in kinds and not message.endswith(tuple(case.warnings)):
            warn(message)
        kinds.add(kind)


def sweep(case: "Case", given: dict[str, Any], executor: Executor | None) -> xr.Dataset:
    with case._request(given, warns=False) as (request, facts):
        outline = json.loads(request.outline(Listener(quiet=True)))
    results = _share_out(case, given, executor, "sweep") if executor else [_call(case, given, "sweep")]
    if executor and "out" in given:
        _call(case, given | {"redraw": True}, "sweep")
    _warn_once(case, (message for _, messages in results for message in messages))
    runs = [(json.loads(own), *arrays) for share, _ in results for own, *arrays in share]
    runs.sort(key=lambda run: run[0]["run"])
    failed = [run[0] for run in runs if not run[0]["converged"]]
    if failed:
        count = f"{len(failed)} of {len(runs)} runs did not converge"
        warn(f"{count}, such as {failed[0]['name']}: {failed[0]['message']}", ConvergenceWarning)
    return _swept(facts, outline, runs, "source_depths" in given)


def _swept(facts: Mapping[str, Any], outline: Mapping[str, Any], runs: Sequence[Any], lists_depths: bool) -> xr.Dataset:
    """The runs go by frequency, then by source, and then by bearing."""
    counts, layout = outline["counts"], facts["receivers"]
    own, values, errors, water = (np.array(it) for it in zip(*runs))
    sources = np.array([it["source"] for it in own[: counts[1] * counts[2] : counts[2]]])
    source = "source_depth" if len({tuple(place[:-1]) for place in sources}) == 1 else "source"
    dims = ["frequency", source, "bearing"]
    coords: dict[str, Any] = {
        "frequency": outline["frequency"] or [float(f"{facts['omega'] / math.tau:.15g}")],
        "bearing": outline["bearing"] or [math.nan],
    }
    converged = np.array([it["converged"] for it in own]).reshape(counts)
    attrs = {"title": facts["title"], "converged": int(converged.all()), "time_dependence": "exp(+i omega t)"}
    variables: dict[str, Any] = {"converged": (dims, converged)}
    if facts["is_ocean"]:
        track = "track" if layout["bearing"] else "y"
        axes = {track: layout["bearing"] or layout["y"], "depth": layout["depth"], "range": layout["range"]}
        shape = [*counts, *map(len, axes.values())]
        arrays = {"pressure": values, "tl_db": _results.loss_db(values), "error_db": errors}
        arrays["below_error"] = errors > NO_DIGIT_DB
        variables |= {name: ([*dims, *axes], it.reshape(shape)) for name, it in arrays.items()}
        which = slice(None) if source == "source" else 0
        water_dims = [dim for dim in dims[1:] if dim != "source_depth"]
        variables |= _results.water_variables(water_dims, track, water.reshape(*shape, 2)[-1, which])
        dataset = _results.with_units(Dataset(variables, coords | axes | {"source_depth": (source, sources[:, -1])}, attrs))
        dataset["bearing"].attrs["long_name"] = "bearing, clockwise from north"
        if track == "y" and len(axes["y"]) == 1:
            dataset = dataset.squeeze("y", drop=facts["dimension"] == 2)
    else:
        places = {name: ("receiver", it) for name, it in zip("xyz", np.array(layout["points"]).T)}
        dataset = Dataset(variables | {"pressure": ([*dims, "receiver"], values.reshape(*counts, -1))}, coords | places, attrs)
    lacking = {"frequency": not outline["frequency"], source: counts[1] == 1 and not lists_depths}
    dataset = dataset.squeeze([dim for dim, lacks in lacking.items() if lacks])
    dataset = dataset if outline["bearing"] else dataset.squeeze("bearing", drop=True)
    return dataset.rename(track="bearing") if "track" in dataset.dims and not outline["bearing"] else dataset


def levels(case: "Case", given: dict[str, Any], executor: Executor | None) -> xr.Dataset:
    if given.get("redraw") and "out" not in given:
        raise ValueError("`redraw` needs the folder of a map in `out`")
    parts = []
    if executor and not given.get("redraw"):
        parts = [part for share, _ in _share_out(case, given, executor, "map", []) for part in share[0]]
        given = given | {"redraw": True}
    (_, text, arrays), messages = _call(case, given, "map", parts)
    facts = json.loads(text)
    if facts is None:
        raise RuntimeError("too few runs of the map have ended to draw it; `resume` goes on")
    _warn_once(case, messages)
    if not facts["converged"]:
        warn(f"the map is not whole: {facts['picture']['note']}", ConvergenceWarning)
    return _mapped(facts, dict(arrays))


def _mapped(facts: Mapping[str, Any], arrays: Mapping[str, Any]) -> xr.Dataset:
    def described(dims: Any, values: Any, name: str, unit: str) -> xr.Variable:
        return xr.Variable(dims, np.asarray(values), {"long_name": name, "units": unit})

    def places(prefix: str, dims: Sequence[str], values: Any) -> dict[str, xr.Variable]:
        seabed, level, error = np.moveaxis(values.reshape(*(coords[dim].size for dim in dims), 3), -1, 0)
        return {
            f"{prefix}level_db": described(dims, level, facts["quantity"], facts["unit"]),
            f"{prefix}error_db": described(dims, error, "estimated error of the level", "dB"),
            f"{prefix}seabed_depth": described(dims, seabed, "depth of the seabed", "m"),
        }

    def reaches(key: str) -> Any:
        return np.array([reach[key] for reach in facts["thresholds"]], dtype=bool if key == "reaches_edge" else float)

    picture, fan, plan = dict(facts["picture"]), ["bearing", "range"], ["north", "east"]
    axis = picture.pop("axis")
    coords = {
        "bearing": described("bearing", facts["bearings_deg"], "bearing, clockwise from north", "degrees"),
        "range": described("range", facts["ranges_m"], "range", "m"),
        "threshold": described("threshold", reaches("threshold_db"), "threshold", facts["unit"]),
        **{name: described(name, axis, f"{name} of the source", "m") for name in plan},
    }
    if facts["latitude"] is not None:
        longitudes, latitudes = np.moveaxis(arrays["positions"].reshape(-1, len(facts["ranges_m"]), 2), -1, 0)
        coords["latitude"] = described(fan, latitudes, "latitude", "degrees_north")
        coords["longitude"] = described(fan, longitudes, "longitude", "degrees_east")
    is_3d = arrays["lattice"].size > 0
    if is_3d:
        coords |= {name: described(name, values, name, "m") for name, values in zip("xy", facts["lattice"])}
    raster, chart = (arrays[name].reshape(len(axis), -1).astype(np.float32) for name in ("raster", "chart"))
    variables = {
        **(places("", ["x", "y"], arrays["lattice"]) if is_3d else {}),
        **places("fan_" if is_3d else "", fan, arrays["fan"]),
        "max_range": described("threshold", reaches("max_range_m"), "greatest range above the threshold", "m"),
        "range_95": described("threshold", reaches("range_95_m"), "range that encloses 95% of the area", "m"),
        "area": described("threshold", reaches("area_km2"), "area above the threshold", "km2"),
        "reaches_edge": xr.Variable("threshold", reaches("reaches_edge")),
        "raster_db": described(plan, raster, facts["quantity"], facts["unit"]),
        "chart_depth": described(plan, chart, "depth of the seabed", "m"),
    }
    attrs = {"title": facts["title"], "converged": int(facts["converged"]), "picture": json.dumps(picture)}
    return Dataset(variables, coords, attrs)
