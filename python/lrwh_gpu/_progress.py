"""Shows how far a solve has come, in a terminal or a notebook."""

import logging
import multiprocessing
import sys
import threading
from importlib.util import find_spec
from typing import Any

_LOG = logging.getLogger("lrwh_gpu")


def _is_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _is_watched() -> bool:
    """Whether a person sees this solve alone. The workers of a sweep would draw over one another."""
    is_main = multiprocessing.parent_process() is None and threading.current_thread() is threading.main_thread()
    return is_main and (_is_notebook() or (sys.stderr is not None and sys.stderr.isatty()))


def _new_bar() -> Any:
    layout = "{elapsed} {bar:20} {desc}"
    if _is_notebook() and find_spec("ipywidgets"):
        from tqdm.notebook import tqdm_notebook

        return tqdm_notebook(total=1.0, leave=False, miniters=0, bar_format="{elapsed}{bar}{desc}")
    from tqdm import tqdm

    return tqdm(total=1.0, leave=False, miniters=0, bar_format=layout)


class Listener:
    """Receives the events of a solve. It keeps the warnings for later, so that none can cut the solve short."""

    def __init__(self, quiet: bool) -> None:
        self.warnings: list[str] = []
        self._is_shown = not quiet and _is_watched()
        self._bar: Any = None

    def note(self, message: str) -> None:
        _LOG.info("%s", message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def show(self, done: float, words: str) -> None:
        if not self._is_shown:
            return
        is_new = self._bar is None
        if is_new:
            self._bar = _new_bar()
        self._bar.set_description_str(words, refresh=is_new)
        self._bar.n = min(max(done, 0.0), 1.0)
        self._bar.update(0)

    def finish(self) -> None:
        if self._bar is not None:
            # A notebook keeps a bar that is not full, and colours it as a failure.
            self._bar.n = 1.0
            self._bar.close()
            self._bar = None
