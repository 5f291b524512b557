"""Find plugins, and make their components by name."""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import pluggy

from tso_framework.errors import InputError, PluginError, TsoWarning, suggest
from tso_framework.extend import hookspecs
from tso_framework.extend.blame import describe_crash
from tso_framework.extend.component import Component
from tso_framework.extend.reward import Reward

DISTRIBUTION = "tso-framework"
INIT_RULE = "an __init__ of its own must take **options and call super().__init__(**options)"
C = TypeVar("C", bound=Component)


class Entry(NamedTuple):
    """A registered class, and the distribution or file that it came from."""

    component: type[Component]
    origin: str


class Registry:
    """A typed facade over pluggy. Each plugin loads whole or not at all, and alone.

    Attributes
    ----------
    entries
        Every component by kind and name, in order of registration.
    failures
        A message for each installed plugin that did not load.
    """

    def __init__(self) -> None:
        self.entries: dict[tuple[str, str], Entry] = {}
        self.failures: list[str] = []
        self._manager = pluggy.PluginManager(hookspecs.PROJECT)
        self._manager.add_hookspecs(hookspecs)

    def load_installed(self) -> None:
        """Load the entry points, ours first. A plugin that fails is left out, with a warning."""
        points = [
            (point.dist.name if point.dist else "", point) for point in metadata.entry_points(group="tso")
        ]
        for owner, point in sorted(points, key=lambda pair: (pair[0] != DISTRIBUTION, pair[0])):
            try:
                self._load(point.load, owner, f"plugin {point.name!r} of {owner}")
            except PluginError as error:
                self.failures.append(str(error))
                warnings.warn(f"{error}; going on without it", TsoWarning, stacklevel=2)

    def load(self, plugin: object) -> None:
        """Load a Python file by path, or a module or object with hook implementations."""
        if not isinstance(plugin, str | os.PathLike):
            name = getattr(plugin, "__name__", type(plugin).__name__)
            self._load(lambda: plugin, name, f"plugin {name!r}")
        elif Path(plugin).is_file():
            self._load(lambda: _import_file(Path(plugin)), str(plugin), f"plugin {plugin}")
        else:
            raise InputError(f"plugin {plugin}: no such file")

    def _load(self, fetch: Callable[[], object], origin: str, label: str) -> None:
        try:
            plugin = fetch()
            if self._manager.is_registered(plugin):
                return
            try:
                self._manager.register(plugin, name=f"{origin}:{id(plugin)}")
                self.entries |= self._collect(plugin, origin)
            except BaseException:
                self._manager.unregister(name=f"{origin}:{id(plugin)}")
                raise
        except PluginError as error:
            raise PluginError(f"{label} {error}") from None
        except pluggy.PluginValidationError as error:
            raise PluginError(
                f"{label} has a hook that is not a plain function without parameters, but for documented ones"
            ) from error
        except (Exception, SystemExit) as error:
            raise PluginError(f"{label} failed to load: {describe_crash(error)}") from error

    def _collect(self, plugin: object, origin: str) -> dict[tuple[str, str], Entry]:
        found: dict[tuple[str, str], Entry] = {}
        hooks = self._manager.get_hookcallers(plugin) or []
        _check_hooks(plugin, [hook.name for hook in hooks])
        others = self._manager.get_plugins() - {plugin}
        for hook in (hook for hook in hooks if hook.name in hookspecs.KINDS):
            for offered in self._manager.subset_hook_caller(hook.name, others)() or [None]:
                if not isinstance(offered, Iterable) or isinstance(offered, str):
                    raise PluginError(f"must return a list of classes from {hook.name}, not {_show(offered)}")
                for component in offered:
                    _check_class(component, hookspecs.KINDS[hook.name], hook.name)
                    key = component.kind, component.name
                    if taken := self.entries.get(key) or found.get(key):
                        raise PluginError(
                            f"takes the {key[0]} name {key[1]!r}, which {taken.origin} uses; "
                            f"give {component.__name__} a name of its own"
                        )
                    found[key] = Entry(component, origin)
        return found

    def classes(self, base: type[C]) -> dict[str, type[C]]:
        """The registered classes of one kind, by name."""
        entries = self.entries.values()
        return {
            entry.component.name: entry.component for entry in entries if issubclass(entry.component, base)
        }

    def create(self, base: type[C], name: str, options: Mapping[str, Any] | None = None) -> C:
        """Make the component of a kind and name, with values for its options."""
        known = self.classes(base)
        if name not in known:
            failures = "".join(f"\nNote: {failure}" for failure in self.failures)
            raise InputError(
                f"there is no {base.kind} {name!r}; the {base.kind}s are {', '.join(known)}"
                f"{suggest(name, known)}{failures}"
            )
        try:
            component = known[name](**(options or {}))
        except InputError:
            raise
        except Exception as error:
            hint = f"; {INIT_RULE}" if isinstance(error, TypeError) and "__init__()" in str(error) else ""
            raise PluginError(
                f"{base.kind} {name!r} failed to start: {describe_crash(error)}{hint}"
            ) from error
        if component.options and not component._initialized:
            raise PluginError(f"{component.label} does not receive its options: {INIT_RULE}")
        return component

    def coverage_reward(self, min_visit: Any, on: str) -> Reward:
        """The reward for `cover`, from the last plugin to be loaded that offers one."""
        hook = self._manager.hook.make_coverage_reward
        try:
            reward = hook(min_visit=min_visit, on=on)
        except InputError:
            raise
        except Exception as error:
            raise PluginError(f"the hook {hook.name} failed: {describe_crash(error)}") from error
        if not (isinstance(reward, Reward) and reward.on == on):
            raise PluginError(f"the hook {hook.name} must return a tso.Reward on {on}, not {_show(reward)}")
        return reward

    def resolve(self, base: type[C], choice: str | C) -> C:
        """Take a registered name or a ready object."""
        if isinstance(choice, str):
            return self.create(base, choice)
        if not isinstance(choice, base):
            hint = (
                f"; write {choice.__name__}()" if inspect.isclass(choice) and issubclass(choice, base) else ""
            )
            raise InputError(
                f"the {base.kind} must be a name or an instance of tso.{base.__name__}, "
                f"not {_show(choice)}{hint}"
            )
        if not all(hasattr(choice, option.name) for option in choice.options):
            raise PluginError(f"{choice.label} does not receive its options: {INIT_RULE}")
        return choice


def _show(thing: object) -> str:
    """Name what stands in the wrong place, without addresses and made-up module names."""
    if inspect.isclass(thing):
        return f"the class {thing.__name__}"
    return (
        repr(thing) if thing is None or isinstance(thing, str) else f"an instance of {type(thing).__name__}"
    )


def _check_hooks(plugin: object, marked: list[str]) -> None:
    for name in marked:
        if name not in hookspecs.HOOKS:
            raise PluginError(f"implements an unknown hook {name!r}{suggest(name, hookspecs.HOOKS)}")
    for name in hookspecs.KINDS:
        if name not in marked and hasattr(plugin, name):
            raise PluginError(f"defines {name}, but does not mark it with @tso.hookimpl")
    if not marked:
        raise PluginError("implements no hook; mark a function such as register_rewards with @tso.hookimpl")


def _check_class(component: Any, kind: str, hook: str) -> None:
    if not (inspect.isclass(component) and issubclass(component, Component) and component.kind == kind):
        raise PluginError(
            f"returns {_show(component)} from {hook}, which is not a subclass of tso.{kind.capitalize()}"
        )
    if not component.name:
        raise PluginError(f"offers {component.__name__} without a name")
    if not (isinstance(component.name, str) and re.fullmatch(r"\w[\w-]*", component.name)):
        raise PluginError(f"offers the name {component.name!r}; use only letters, digits, '-' and '_'")
    if inspect.isabstract(component):
        missing = ", ".join(sorted(component.__abstractmethods__))  # type: ignore[attr-defined]
        raise PluginError(f"offers {component.__name__}, which does not define {missing}")


def _import_file(path: Path) -> ModuleType:
    """Import a file once. The module's name follows from its text, so it is the same in any process."""
    name = f"tso_plugin_{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise PluginError("is not a Python file")
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException as error:
            del sys.modules[name]
            if isinstance(error, ModuleNotFoundError) and (path.parent / f"{error.name}.py").is_file():
                error.add_note("as a plugin file cannot import the files beside it; install them together")
            raise
    return sys.modules[name]


@functools.cache
def registry() -> Registry:
    """This process's registry, with the installed plugins loaded."""
    result = Registry()
    result.load_installed()
    return result


def load_plugin(plugin: object) -> None:
    """Register a plugin: the path of a Python file, or a module or object with hook implementations."""
    registry().load(plugin)
