"""Pictures and curves of a solution, on matplotlib axes."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from . import _results

if TYPE_CHECKING:
    from ._solution import Solution

# By name: the label, the value from the pressure, and the colours.
_QUANTITIES: dict[str, tuple[str, Callable[[Any], Any], str]] = {
    "tl": ("transmission loss (dB re 1 m)", _results.loss_db, "viridis_r"),
    "re": ("real part", np.real, "RdBu_r"),
    "im": ("imaginary part", np.imag, "RdBu_r"),
    "abs": ("magnitude", np.abs, "magma"),
}
# The samples along a curve, and across and up a picture. They outnumber the pixels of a usual figure.
_SAMPLES = {1: [4000], 2: [1200, 600]}
# The colours leave out so many percent at either end, which are the source's peak and the deepest nulls.
_CLIPPED = 2
# They span at most so many dB, and end on multiples of the second.
_SPAN_DB, _STEP_DB = 60, 5


def _coordinates(solution: "Solution", where: Mapping[str, Any]) -> dict[str, NDArray[np.float64]]:
    """By axis, the number that it is fixed at, or its samples."""
    ends = {name: solution._checked(name, where.get(name, bounds)) for name, bounds in solution.bounds.items()}
    if any(it.shape not in ((), (2,)) for it in ends.values()):
        raise ValueError("give one number to fix an axis, or its first and last to zoom in")
    if sum(it.ndim for it in ends.values()) == 3:
        cut = next((name for name in ("y", solution._axes[2], solution._axes[0]) if name not in where), "y")
        sources, index = solution._facts[0]["sources"], solution._axes.index(cut)
        place = sources[0][index] if sources else ends[cut].mean()
        if solution._is_ocean and cut == "y":
            place = solution._usual("y").flat[0]
        ends[cut] = np.array(place if ends[cut].min() <= place <= ends[cut].max() else ends[cut].mean())
    free = [name for name, it in ends.items() if it.ndim]
    if not free:
        raise ValueError("a plot needs at least one axis that is not fixed")
    edges = {
        name: np.linspace(ends[name][0], ends[name][1], count + 1) for name, count in zip(free, _SAMPLES[len(free)])
    }
    return ends | {name: (it[1:] + it[:-1]) / 2 for name, it in edges.items()}


def _limits(values: NDArray[np.float64], quantity: str) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 1.0
    if quantity != "tl":
        largest = float(np.percentile(np.abs(values), 100 - _CLIPPED)) or 1.0
        return (0.0 if quantity == "abs" else -largest), largest
    least, most = np.percentile(values, [_CLIPPED, 100 - _CLIPPED]) / _STEP_DB
    least = _STEP_DB * float(np.floor(least))
    return least, min(_STEP_DB * (float(np.floor(most)) + 1), least + _SPAN_DB)


def _ends(centres: NDArray[np.float64]) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half


def _title(solution: "Solution", fixed: Mapping[str, Any]) -> str:
    unit, hertz = (" m", " Hz") if solution._is_ocean else ("", "")
    parts = [
        solution._facts[0]["title"],
        solution.frequency and f"{'' if hertz else 'frequency '}{solution.frequency:g}{hertz}",
        *(f"{name} = {float(value):g}{unit}" for name, value in fixed.items()),
        not solution.converged and "NOT CONVERGED",
    ]
    return ", ".join(str(part) for part in parts if part)


def draw(
    solution: "Solution",
    ax: Axes | None,
    where: Mapping[str, Any],
    quantity: str | None,
    colorbar: bool,
    style: Mapping[str, Any],
) -> Axes:
    is_ocean = solution._is_ocean
    quantity = quantity or ("tl" if is_ocean else "re")
    if quantity not in _QUANTITIES:
        raise ValueError(f"`quantity` must be one of {', '.join(_QUANTITIES)}, not {quantity!r}")
    label, of_pressure, colours = _QUANTITIES[quantity]
    coords = _coordinates(solution, where)
    free = {name: it for name, it in coords.items() if it.ndim}
    values = of_pressure(_results.on_grid(solution, coords, ["pressure"])["pressure"].values)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(9, 4), layout="constrained").add_subplot()
    labels = [f"{name} (m)" if is_ocean else name for name in free] + [label]
    # A curve in depth stands upright, as a profile does.
    order = -1 if list(free) == ["depth"] else 1
    ax.set(xlabel=labels[::order][0], ylabel=labels[::order][1])
    ax.set_title(_title(solution, {name: it for name, it in coords.items() if not it.ndim}), parse_math=False)
    if len(free) == 1:
        ax.plot(*[*free.values(), values][::order], **style)
        ax.yaxis.set_inverted(quantity == "tl" or order < 0)
        return ax

    (across, xs), (up, ys) = free.items()
    typical = values
    if is_ocean and up == "depth":
        places = [np.atleast_1d(coords.get(name, 0.0)).tolist() for name in ("range", "y")]
        seabed = np.array(solution._fields[0].seabed(*places))
        ax.plot(xs, seabed, color="white", linewidth=1)
        is_water = ys < seabed[:, np.newaxis]
        typical = values[is_water] if is_water.any() else values
    limits = {} if "norm" in style else dict(zip(("vmin", "vmax"), _limits(typical, quantity)))
    usual: dict[str, Any] = {"cmap": colours, "aspect": "auto" if is_ocean else "equal", **limits}
    image = ax.imshow(values.T, origin="lower", extent=(*_ends(xs), *_ends(ys)), **(usual | dict(style)))
    _mark_sources(solution, ax, coords, [across, up])
    ax.set(xlim=_ends(xs), ylim=_ends(ys)[:: -1 if up == "depth" else 1])
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=label).ax.yaxis.set_inverted(quantity == "tl")
    return ax


def _mark_sources(solution: "Solution", ax: Axes, coords: Mapping[str, Any], shown: list[str]) -> None:
    """Mark those in the plane, to a hundredth of the domain. An ocean's plan shows them at any depth."""
    for source in solution._facts[0]["sources"]:
        place = dict(zip(solution._axes, source))

        def is_seen(name: str, value: float) -> bool:
            slack = np.ptp(solution.bounds[name]) / 100
            is_near = np.min(coords[name]) - slack <= value <= np.max(coords[name]) + slack
            return bool(is_near) or (name == "depth" and name not in shown)

        if all(is_seen(name, value) for name, value in place.items()):
            ax.plot(*(place[name] for name in shown), "o", color="white", markeredgecolor="black", clip_on=False)
