"""Send objects to another process, together with the plugin files and notebook cells that define them."""

from __future__ import annotations

import contextlib
import io
import pickle
import sys
from typing import Any, Self

import cloudpickle

from tso_framework.errors import PluginError
from tso_framework.extend.blame import describe_crash
from tso_framework.extend.plugin_files import PluginFile, file_of
from tso_framework.extend.registry import registry


class Portable:
    """Plain `pickle` takes an object of this class whatever it holds, such as lambdas or plugins' classes."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        return unpack, (pack(self),)

    def __copy__(self) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy


def pack(value: Any) -> bytes:
    """Pickle a value, and the text of the plugin files that are loaded."""
    files = {name: file for name in list(sys.modules) if (file := file_of(name))}
    try:
        _Pickler(data := io.BytesIO()).dump(value)
    except (TypeError, pickle.PicklingError) as error:
        raise PluginError(f"the job cannot be sent to other processes: {error}") from error
    return pickle.dumps((files, data.getvalue()))


def unpack(packed: bytes) -> Any:
    """The packed value. Only the plugin files that it needs are run, and registered if they are new here."""
    try:
        files, data = pickle.loads(packed)
        new = [name for name in files if name not in sys.modules]
        value = _Unpickler(files, data).load()
    except Exception as error:
        raise PluginError(
            f"a worker cannot load the job; are its plugins installed there? {describe_crash(error)}"
        ) from error
    for name in filter(sys.modules.__contains__, new):
        with contextlib.suppress(PluginError):  # its names may be taken here, and the value needs none
            registry().load_file(files[name])
    return value


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        return object.__reduce_ex__(obj, 2) if isinstance(obj, Portable) else super().reducer_override(obj)


class _Unpickler(pickle.Unpickler):
    def __init__(self, files: dict[str, PluginFile], data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._files = files

    def find_class(self, module: str, name: str) -> Any:
        if module in self._files:
            self._files[module].module()
        return super().find_class(module, name)
