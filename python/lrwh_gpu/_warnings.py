"""The warnings that the package gives."""

import sys
import warnings
from types import FrameType


class CaseWarning(UserWarning):
    """Something to know before trusting a result. The command line prints the same words."""


class ConvergenceWarning(CaseWarning):
    """A solve ended without meeting its tolerance."""


def warn(message: str, category: type[Warning] = CaseWarning) -> None:
    """Give a warning, at the line outside this package that led to it."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
