"""Oceans and boxes from numbers and arrays. The keywords follow the tables of a case file."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _tables
from ._case import Case
from ._source import Source

Table: TypeAlias = Mapping[str, Any]
Data: TypeAlias = ArrayLike | str | os.PathLike[str]

# Twice the points below which the default order is too coarse, which keeps the phase over some tens of wavelengths.
_POINTS_PER_WAVELENGTH = 16


def _table(value: Any, key: str) -> dict[str, Any]:
    """A table as it is given, or else one that has the value under its main key."""
    return dict(value) if isinstance(value, Mapping) and not isinstance(value, xr.Dataset) else {key: value}


def _water(value: Any) -> dict[str, Any]:
    table = _table(value, "speed")
    table["speed"] = _tables.sound_speed(table.get("speed"), "water.speed")
    if isinstance(profiles := table.get("profile"), list | tuple):
        tables = [_table(profile, "speed") for profile in profiles]
        table["profile"] = [
            it | {"speed": _tables.sound_speed(it.get("speed"), "water.profile.speed")} for it in tables
        ]
    return table


def _boundary(value: Any) -> Any:
    return {"kind": value} if isinstance(value, str) else value


def _case(tables: Table, loss_unit: str | None = None) -> Case:
    return Case._read(Source(Path.cwd(), _tables.plain(tables, loss_unit=loss_unit)), {})


def ocean(
    *,
    frequency: float | None = None,
    water: Data | Table,
    seabed: Data | Table,
    bottom: Table | Literal["rigid", "pressure-release"],
    source: ArrayLike | Table,
    ranges: ArrayLike,
    depths: ArrayLike | None = None,
    y: ArrayLike | None = None,
    geometry: Literal["cylindrical", "line", "3d"] | None = None,
    accuracy: float | None = None,
    layers: Sequence[Table] | None = None,
    surface: Table | Literal["rigid", "pressure-release"] | None = None,
    ice: Table | None = None,
    shear: bool | None = None,
    site: Table | None = None,
    levels: Table | None = None,
    loss_unit: Literal["dB/wavelength", "dB/m", "dB/m/kHz", "Np/m", "Q"] | None = None,
    thorp: bool | None = None,
    grid: Table | None = None,
    solver: Table | None = None,
    title: str | None = None,
) -> Case:
    """Describe an ocean, in metres, hertz, m/s and g/cm³. Depth is positive downward.

    Wherever a dictionary is allowed, it takes the keys that the table of that name has in a case file. Wherever rows
    are allowed, a DataFrame is read as the same table in a CSV file would be. A DataArray's ``units`` are honoured.

    Parameters
    ----------
    frequency
        In hertz.
    water
        The sound speed: a number, rows of ``[depth, speed]``, or the name of a table, a cast or an ocean model.
        A DataArray may run over ``depth``, over ``range`` and ``depth``, or over ``x``, ``y`` and ``depth``.
        A dictionary adds more, as in ``dict(speed=rows, interpolation="pchip")``.
    seabed
        Its depth: a number, rows of ``[range, depth]``, or the name of a file. A DataArray may run over ``range``,
        over ``x`` and ``y``, or with a `site` over ``lat`` and ``lon``. A matrix with a row for each x is given as
        ``dict(depth=matrix, x=[first, last], y=[first, last])``.
    bottom
        What lies under the seabed and its layers: a half-space such as ``dict(speed=1700, density=1.5, loss=0.5)``,
        or ``"rigid"`` or ``"pressure-release"``. In 2D, ``shear_speed`` and ``shear_loss`` make it a solid, as they do
        a layer. ``dict(material="sand")`` has the usual values of a sediment or a rock.
    source
        Its depth. Several depths are each solved on their own. ``dict(depth=50, x=0, y=200)`` also moves it.
    ranges, depths
        There is a receiver at every range at every depth. The domain is made to hold them, so they also set how far
        the solution can be sampled.
    y
        In 3D, the receivers' track, or several. The default is 0.
    geometry
        ``"cylindrical"``, the default, is a point source in an ocean that is the same on every bearing. ``"line"``
        is a line source, and ``"3d"`` a point source in any ocean.
    accuracy
        The median error of the loss to aim at, in dB. The grid follows from it. The default is 0.1.
    layers
        Sediments from the top down, each a dictionary of ``thickness``, ``speed``, ``density`` and ``loss``.
        In 2D a thickness may be pairs of range and thickness.
    surface
        As `bottom`, above the water. Its ``depth`` makes it uneven. The default is flat and pressure-release.
    ice
        A plate on the water: its ``thickness``, and a solid's keys. Depths count from its top.
    shear
        True gives every named material its shear. False takes all solids as fluids, and leaves the ice out.
    site
        The source's ``latitude`` and ``longitude`` and the track's ``bearing``, for data on a map.
    levels
        What `Case.map` is to draw, such as ``dict(bands=[[63, 174], [80, 172]], thresholds=[120])``. With it,
        `frequency` and `depths` may be left out.
    loss_unit
        That of every ``loss``. The default is dB a wavelength.
    thorp
        Whether to add Thorp's absorption to the water.
    grid, solver
        Choices of your own in place of the automatic ones.
    title
        Shown in pictures.

    Raises
    ------
    ValueError
        If a value is invalid. The message names the key that a case file has for it.
    """
    floor = _tables.with_depth(_table(seabed, "depth"), "seabed")
    above = _boundary(surface)
    return _case(
        {
            "title": title,
            "frequency": frequency,
            "ocean": {"geometry": geometry, "accuracy": accuracy, "loss_unit": loss_unit, "thorp": thorp, "shear": shear},
            "site": site,
            "ice": ice,
            "levels": levels,
            "surface": _tables.with_depth(above, "surface") if isinstance(above, Mapping) else above,
            "water": _water(water),
            "seabed": floor if layers is None else floor | {"layer": layers},
            "bottom": _boundary(bottom),
            "source": _table(source, "depth"),
            "receivers": {"ranges": ranges, "depths": depths, "y": y},
            "grid": grid,
            "solver": solver,
        },
        loss_unit or "dB/wavelength",
    )


def box(
    *,
    size: ArrayLike,
    speed: Data,
    source: ArrayLike | Table | Sequence[Table],
    frequency: float | None = None,
    omega: float | None = None,
    density: Data | None = None,
    loss: Data | None = None,
    regions: Sequence[Table] | None = None,
    boundary: Table | Literal["outflow", "neumann", "dirichlet"] | None = None,
    sponge: Table | Sequence[Table] | None = None,
    receivers: ArrayLike | None = None,
    points_per_wavelength: ArrayLike | None = None,
    points: ArrayLike | None = None,
    blocks: ArrayLike | None = None,
    order: Literal[2, 4, 6] | None = None,
    penalty: float | None = None,
    solver: Table | None = None,
    title: str | None = None,
) -> Case:
    """Describe a rectangular domain in any units. It starts at the origin.

    Wherever a dictionary is allowed, it takes the keys that the table of that name has in a case file.

    Parameters
    ----------
    size
        Two or three lengths.
    speed, density, loss
        Each is a number, an array indexed ``[x, y]`` or ``[x, y, z]`` that reaches from corner to corner, a DataArray
        over any of ``x``, ``y`` and ``z``, or the name of a ``.npy`` file. With a density, the equation is that of
        acoustics. The loss is in dB a wavelength.
    source
        The position of a Gaussian source, a dictionary such as ``dict(kind="point", position=[1, 0.5])``, or a list
        of such dictionaries.
    frequency, omega
        One of the two, in cycles or in radians per unit of time.
    regions
        Parts of other materials, each a dictionary of the corners ``min`` and ``max`` and the values that it changes.
    boundary
        The condition on every face, or a dictionary such as ``dict(y_max="dirichlet")``. The default is outflow.
    sponge
        Damping beside some faces: a dictionary of ``faces``, ``strength`` and ``width``, or a list of them.
    receivers
        A row of coordinates for each. The solution can also be sampled anywhere else.
    points_per_wavelength, points, blocks
        The resolution in the slowest material, which is 16 by default. Or else the points along each block, and the
        blocks along each axis.
    order, penalty
        The order of the differences, which is 4 by default, and the penalty that joins the blocks.
    solver
        Choices of your own in place of the automatic ones.
    title
        Shown in pictures.

    Raises
    ------
    ValueError
        If a value is invalid. The message names the key that a case file has for it.
    """
    dimension = np.size(_tables.reals(size, "domain.size"))
    if points is None and points_per_wavelength is None:
        points_per_wavelength = _POINTS_PER_WAVELENGTH
    properties = {"speed": speed, "density": density, "loss": loss}
    is_list = isinstance(source, list | tuple) and all(isinstance(it, Mapping) for it in source)
    return _case(
        {
            "title": title,
            "frequency": frequency,
            "omega": omega,
            "domain": {
                "size": size,
                "blocks": blocks,
                "points": points,
                "points_per_wavelength": points_per_wavelength,
                "order": order,
                "penalty": penalty,
            },
            "medium": {key: _tables.medium(it, f"medium.{key}", dimension) for key, it in properties.items()}
            | {"region": regions},
            "boundary": _table(boundary, "default"),
            "sponge": sponge,
            "source": source if is_list else _table(source, "position"),
            "receivers": None if receivers is None else {"points": receivers},
            "solver": solver,
        }
    )
