"""Send objects to another process, together with the plugin files that define their classes."""

from __future__ import annotations

import io
import pickle
import sys
import threading
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from tso_framework.errors import PluginError
from tso_framework.extend.blame import describe_crash

FILE_PLUGIN = "tso_plugin_"  # the registry names a plugin file's module by this and a hash of its text
Sources = dict[str, tuple[str, bytes]]  # for each such module, its file's path and text

_importing = threading.Lock()  # a Dask worker may unpack in several threads


def pack(value: Any) -> bytes:
    """Pickle a value, and the text of the plugin files that are loaded."""
    paths = {
        name: str(module.__file__)
        for name, module in list(sys.modules.items())
        if name.startswith(FILE_PLUGIN)
    }
    sources = {name: (path, Path(path).read_bytes()) for name, path in paths.items() if Path(path).is_file()}
    try:
        return pickle.dumps((sources, cloudpickle.dumps(value)))
    except (TypeError, pickle.PicklingError) as error:
        raise PluginError(f"the job cannot be sent to other processes: {error}") from error


def unpack(packed: bytes) -> Any:
    """The packed value. Only the plugin files that it needs are run."""
    try:
        return _Unpickler(*pickle.loads(packed)).load()
    except Exception as error:
        raise PluginError(
            f"a worker cannot load the job; are its plugins installed there? {describe_crash(error)}"
        ) from error


class _Unpickler(pickle.Unpickler):
    def __init__(self, sources: Sources, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._sources = sources

    def find_class(self, module: str, name: str) -> Any:
        with _importing:
            if module in self._sources and module not in sys.modules:
                _run_file(module, *self._sources[module])
        return super().find_class(module, name)


def _run_file(name: str, path: str, text: bytes) -> None:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = path
    try:
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
