"""Check output paths early, and write files whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tso_framework.errors import InputError

PathLike = str | os.PathLike[str]


def check_outputs(paths: Iterable[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Insist that each path can be written, and that it is neither an input nor another of the paths."""
    sources, taken = [source for source in inputs if os.path.exists(source)], set()
    for path in map(Path, paths):
        with _explained(path):
            if path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder")
            if _is_stream(path):
                continue
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: there is no folder {path.parent}")
            if path.exists() and any(path.samefile(source) for source in sources):
                raise InputError(f"cannot write {path}: it is an input of this job")
            if path.exists() and not os.access(path, os.W_OK):
                raise InputError(f"cannot write {path}: it is read-only")
            if (target := os.path.realpath(path)) in taken:
                raise InputError(f"cannot write {path}: two outputs have that name")
            taken.add(target)
            with _scratch_folder(path) as folder:
                (folder / path.name).touch()


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a path of the same name in a scratch folder, and then move all that is written there in place.

    On an error nothing is moved, so an earlier file of that name stays as it was.
    """
    path = Path(path)
    with _explained(path), _scratch_folder(path) as folder:
        yield folder / path.name
        for draft in sorted(folder.iterdir()):
            _move(draft, path.with_name(draft.name))


def _is_stream(path: Path) -> bool:
    """Whether this is a pipe or a device, such as /dev/stdout, which is written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def _scratch_folder(path: Path) -> Iterator[Path]:
    """A folder on the file system of ``path``, since only there is a rename atomic."""
    beside = None if _is_stream(path) else os.path.dirname(os.path.realpath(path))
    with tempfile.TemporaryDirectory(prefix=".tso-", dir=beside) as folder:
        yield Path(folder)


def _move(draft: Path, path: Path) -> None:
    if _is_stream(path):
        path.write_bytes(draft.read_bytes())
        return
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if path.exists():
        shutil.copymode(path, draft)
    draft.replace(os.path.realpath(path))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
