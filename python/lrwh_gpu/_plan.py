"""A map of received levels on matplotlib axes, as the command line draws it."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D

# The colours of ``map.png``.
_LAND, _SEA, _ISOBATH, _THRESHOLD = "#decdaa", "#e8f0f6", "#96a0aa", "#c8141e"


def plot_map(levels: xr.Dataset, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
    """Draw the result of `Case.map` over its chart, with the coast, the depths and the thresholds.

    Parameters
    ----------
    levels
        The map, which may have been through a NetCDF file.
    ax
        Where to draw. The default is a new figure.
    colorbar
        Whether it gets one.
    style
        Passed to ``imshow`` for the levels, such as ``vmin``, ``vmax`` or ``cmap``.
    """
    if "picture" not in levels.attrs:
        raise ValueError("`levels` must be the Dataset that Case.map gives, with its attributes")
    picture = json.loads(levels.attrs["picture"])
    east, north = (levels[name].values / picture["unit"] for name in ("east", "north"))
    raster, chart = levels["raster_db"].values, levels["chart_depth"].values
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(8, 7.5), layout="constrained").add_subplot()
    half = (east[1] - east[0]) / 2
    frame: dict[str, Any] = {"origin": "lower", "extent": (east[0] - half, east[-1] + half, north[0] - half, north[-1] + half)}
    ax.imshow(np.where(np.isnan(chart), np.nan, chart > 0), cmap=ListedColormap([_LAND, _SEA]), vmin=0, vmax=1, **frame)
    limits = {} if "norm" in style else dict(zip(("vmin", "vmax"), picture["limits"]))
    usual: dict[str, Any] = {"cmap": "viridis", **limits, **frame}
    image = ax.imshow(raster, **(usual | style))

    def outline(values: Any, at: list[float], colour: str, width: float, unit: str | None = None) -> None:
        crossed = sorted({it for it in at if (values < it).any() and (values > it).any()})
        if crossed:
            lines = ax.contour(east, north, values, crossed, colors=colour, linewidths=width, linestyles="solid")
            for label in ax.clabel(lines, fmt=f"%g {unit}", fontsize="x-small", colors="black") if unit else []:
                label.set(bbox={"facecolor": "white", "linewidth": 0, "pad": 1}, rotation=0)

    outline(chart, picture["isobaths"], _ISOBATH, 0.6, "m")
    if (chart <= 0).any():
        ax.contourf(east, north, chart <= 0, [0.5, 1.5], colors="none", hatches=["///"])
    outline(chart, [np.finfo(np.float32).eps.item()], "black", 1.0)
    thresholds = [threshold for threshold, _ in picture["thresholds"]]
    outline(raster, thresholds, "white", 2.2)
    outline(raster, thresholds, _THRESHOLD, 1.1, "dB")
    ax.plot(0, 0, "o", color="white", markeredgecolor="black")
    if thresholds:
        entries = [Line2D([], [], color=_THRESHOLD, label=entry) for _, entry in picture["thresholds"]]
        ax.legend(handles=entries, loc="upper left", bbox_to_anchor=(0, -0.08), frameon=False)
    ax.set(xlabel=picture["axis_labels"][0], ylabel=picture["axis_labels"][1])
    ax.set_title(", ".join(filter(None, [picture["title"], picture["note"]])), parse_math=False)
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=picture["label"])
    return ax
