"""Computes underwater sound fields and transmission loss in 2D and 3D, by solving the full Helmholtz equation.

Describe a case with `ocean` or `box`, or `load` a file, and then solve it::

    case = lrwh_gpu.load("pekeris.toml")
    solution = case.solve(tolerance=1e-4)
    solution.receivers                                     # an xarray.Dataset of pressure and tl_db
    solution.sample(range=[500, 600], depth=[10, 20, 30])  # the same, on any grid
    solution.plot()

Time goes as exp(+iωt), so outgoing waves go as exp(-ikr).
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import _native
from ._warnings import CaseWarning, ConvergenceWarning

if TYPE_CHECKING:
    from ._build import box, ocean
    from ._case import Case, Forecast, load
    from ._plan import plot_map
    from ._pulse import Pulse
    from ._solution import Solution, load_solution

__version__: str = _native.VERSION
__all__ = [
    "Case",
    "CaseWarning",
    "ConvergenceWarning",
    "Forecast",
    "Pulse",
    "Solution",
    "box",
    "load",
    "load_solution",
    "ocean",
    "plot_map",
]

# These are imported at first use, so that the `lrwh-gpu` command starts without NumPy and xarray.
_MODULES = {
    "_build": ("box", "ocean"),
    "_case": ("Case", "Forecast", "load"),
    "_plan": ("plot_map",),
    "_pulse": ("Pulse",),
    "_solution": ("Solution", "load_solution"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
