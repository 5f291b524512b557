"""Plugin files as modules. A module's name follows from its text, so it is the same in any process."""

from __future__ import annotations

import hashlib
import importlib.util
import sys
import threading
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from tso_framework.errors import PluginError

_PREFIX, _SOURCE = "tso_plugin_", "__tso_source__"
_importing = threading.RLock()  # a Dask worker may unpack jobs in several threads


class PluginFile(NamedTuple):
    """A file's path, and its text as it was loaded, whatever has become of the file since."""

    path: str
    text: bytes

    @property
    def name(self) -> str:
        return f"{_PREFIX}{hashlib.sha256(self.text).hexdigest()[:16]}"

    def module(self) -> ModuleType:
        """Run the text once. Python's cache of compiled files would miss an edit within the same second."""
        with _importing:
            if (name := self.name) in sys.modules:
                return sys.modules[name]
            if (spec := importlib.util.spec_from_file_location(name, self.path)) is None:
                raise PluginError("is not a Python file")
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            setattr(module, _SOURCE, self)
            try:
                exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))
            except BaseException as error:
                del sys.modules[name]
                if (
                    isinstance(error, ModuleNotFoundError)
                    and Path(self.path).with_name(f"{error.name}.py").is_file()
                ):
                    error.add_note(
                        "as a plugin file cannot import the files beside it; install them together"
                    )
                raise
            return module


def file_of(module: str) -> PluginFile | None:
    """The plugin file that a module was made from, if any."""
    return getattr(sys.modules.get(module), _SOURCE, None) if module.startswith(_PREFIX) else None


def blank_instance(file: PluginFile, cls: str) -> Any:
    """An empty object of a class in a plugin file, for unpickling."""
    return object.__new__(getattr(file.module(), cls))
