"""What a case was made from, kept so that it can be read again at another frequency, or on another machine."""

import os
import stat
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from . import _native

# A larger file is not copied into the case, and must stay where it is.
_LARGEST_COPY = 16 << 20


def _contents(path: str) -> bytes | tuple[int, int] | None:
    """A file's bytes, or for a large one its size and the time of its last change."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return None
        return Path(path).read_bytes() if status.st_size <= _LARGEST_COPY else (status.st_size, int(status.st_mtime))
    except OSError:
        return None


def _with_names(value: Any, rename: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _with_names(item, rename) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_names(item, rename) for item in value]
    return rename(value) if isinstance(value, str) else value


def _request(*arguments: Any) -> _native.Request:
    try:
        return _native.Request(*arguments)
    except _native.AwaitsKeyword as error:
        error.add_note("In Python, these flags are the keywords `ranges`, `bearing` and `frequency` of `load` and `solve`.")
        raise


@dataclass(frozen=True)
class Source:
    """A case's file, or its tables and the folder from which the names in them start."""

    place: Path
    tables: dict[str, Any] | None = None
    # By path, what each file held when the case was first read. Until then, this is None.
    files: dict[str, bytes | tuple[int, int] | None] | None = None

    def holding(self, request: _native.Request) -> "Source":
        """This source with a copy of the files that it has just been read from."""
        paths = request.files() + ([self.place] if self.tables is None else [])
        return replace(self, files={str(path): _contents(str(path)) for path in paths})

    @contextmanager
    def read(self, keywords: Sequence[tuple[str, str]], ranges: Sequence[float] | None) -> Iterator[_native.Request]:
        """The case as its files were at first. If they have changed or gone, the copies stand in for them."""
        files = self.files or {}
        changed = {path for path, contents in files.items() if _contents(path) != contents}
        if not changed:
            request = _request(self.place, self.tables, keywords, ranges)
            if self.files is None or all(str(path) in files for path in request.files()):
                yield request
                return
        with tempfile.TemporaryDirectory(prefix="lrwh-gpu-") as folder:
            place, tables = self._unpack(Path(folder), changed)
            request = _request(place, tables, keywords, ranges)
            # A case file may name another by its full path, which no copy can stand in for.
            for path in changed.intersection(map(str, request.files())):
                raise ValueError(f"{path} has changed since the case was loaded; load the case again")
            yield request

    def _unpack(self, folder: Path, changed: set[str]) -> tuple[Path, dict[str, Any] | None]:
        """Lay the copies out under a folder, as the files lay under the root."""

        def twin(path: str | Path) -> Path:
            return folder.joinpath(*Path(os.path.abspath(path)).parts[1:])

        files = self.files or {}
        for path, contents in files.items():
            copy = twin(path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(contents, bytes):
                copy.write_bytes(contents)
            elif path in changed:
                raise ValueError(f"{path} is missing or has changed, and is too large for the case to hold a copy")
            elif not copy.exists():
                copy.symlink_to(path)
        tables = _with_names(
            self.tables, lambda it: str(twin(self.place / it)) if str(self.place / it) in files else it
        )
        return twin(self.place), tables
