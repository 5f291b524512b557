"""Find plugins, and make their components by name."""

from __future__ import annotations

import functools
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pluggy

from tso_framework.errors import InputError, PluginError, TsoWarning, suggest
from tso_framework.extend import hookspecs
from tso_framework.extend.blame import describe_crash
from tso_framework.extend.component import Component
from tso_framework.extend.plugin_files import PluginFile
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
        self._manager = _new_manager()
        self._owners: dict[tuple[str, str], object] = {}  # the plugin of each entry
        self._files: dict[str, object] = {}  # the plugin that was last loaded from each path
        self._installed: list[object] = []

    def load_installed(self) -> None:
        """Load the entry points, ours first. A plugin that fails is left out, with a warning."""
        points = [
            (point.dist.name if point.dist else "", point) for point in metadata.entry_points(group="tso")
        ]
        for owner, point in sorted(points, key=lambda pair: (pair[0] != DISTRIBUTION, pair[0])):
            try:
                self._installed.append(self._load(point.load, owner, f"plugin {point.name!r} of {owner}"))
            except PluginError as error:
                self.failures.append(str(error))
                warnings.warn(f"{error}; going on without it", TsoWarning, stacklevel=2)

    def load(self, plugin: object) -> None:
        """Load a Python file by path, or a module or object with hook implementations."""
        if not isinstance(plugin, str | os.PathLike):
            name = getattr(plugin, "__name__", type(plugin).__name__)
            self._load(lambda: plugin, name, f"plugin {name!r}")
        elif Path(plugin).is_file():
            self.load_file(PluginFile(os.path.abspath(plugin), Path(plugin).read_bytes()), str(plugin))
        else:
            raise InputError(f"plugin {plugin}: no such file")

    def load_file(self, file: PluginFile, called: str | None = None) -> None:
        """Load a file's text, in place of whatever was loaded from its path before."""
        path, called = os.path.realpath(file.path), called or file.path
        self._files[path] = self._load(file.module, called, f"plugin {called}", self._files.get(path))

    def _load(self, fetch: Callable[[], object], origin: str, label: str, earlier: object = None) -> object:
        try:
            plugin = fetch()
            if not any(plugin is installed for installed in self._installed):
                self._take(plugin, origin, earlier)
            return plugin
        except PluginError as error:
            raise PluginError(f"{label} {error}") from None
        except pluggy.PluginValidationError as error:
            raise PluginError(
                f"{label} has a hook that is not a plain function without parameters, but for documented ones"
            ) from error
        except (Exception, SystemExit) as error:
            raise PluginError(f"{label} failed to load: {describe_crash(error)}") from error

    def _take(self, plugin: object, origin: str, earlier: object) -> None:
        """Register a plugin. Its earlier version goes only once the new one has proved sound."""
        offered = _offered(plugin, origin)
        replaced = [plugin] if earlier is None else [plugin, earlier]
        for key, entry in offered.items():
            if (taken := self.entries.get(key)) and not any(self._owners.get(key) is old for old in replaced):
                if key not in self._owners or not _is_redefined(taken.component, entry.component):
                    raise _name_is_taken(entry.component, taken)
                replaced.append(self._owners[key])
        for old in filter(self._manager.is_registered, replaced):
            self._manager.unregister(old)
        self._manager.register(plugin, name=f"{origin}:{id(plugin)}")
        for key, owner in list(self._owners.items()):
            if key not in offered and any(owner is old for old in replaced):
                del self._owners[key]
                self.entries.pop(key, None)
        self.entries |= offered
        self._owners |= dict.fromkeys(offered, plugin)

    def is_built_in(self, component: Component) -> bool:
        """Whether a component is one of ours, whose name keeps its meaning when its code changes."""
        return self.entries.get((component.kind, component.name)) == (type(component), DISTRIBUTION)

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


def _new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    return manager


def _offered(plugin: object, origin: str) -> dict[tuple[str, str], Entry]:
    """A plugin's components, checked apart from all other plugins."""
    manager, found = _new_manager(), dict[tuple[str, str], Entry]()
    manager.register(plugin, name=origin)
    hooks = manager.get_hookcallers(plugin) or []
    _check_hooks(plugin, [hook.name for hook in hooks])
    for hook in (hook for hook in hooks if hook.name in hookspecs.KINDS):
        for offered in hook() or [None]:
            if not isinstance(offered, Iterable) or isinstance(offered, str):
                raise PluginError(f"must return a list of classes from {hook.name}, not {_show(offered)}")
            for component in offered:
                _check_class(component, hookspecs.KINDS[hook.name], hook.name)
                if taken := found.get(key := (component.kind, component.name)):
                    raise _name_is_taken(component, taken)
                found[key] = Entry(component, origin)
    return found


def _name_is_taken(component: type[Component], taken: Entry) -> PluginError:
    return PluginError(
        f"takes the {component.kind} name {component.name!r}, which {taken.origin} uses; "
        f"give {component.__name__} a name of its own"
    )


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


def _is_redefined(old: type, new: type) -> bool:
    """Whether one class is the other defined again, as by running a notebook's cell a second time."""
    return old is not new and (old.__module__, old.__qualname__) == (new.__module__, new.__qualname__)


@functools.cache
def registry() -> Registry:
    """This process's registry, with the installed plugins loaded."""
    result = Registry()
    result.load_installed()
    return result


def load_plugin(plugin: object) -> None:
    """Register a plugin: the path of a Python file, or a module or object with hook implementations.

    Loading an edited file again takes its new version. So does a plugin whose classes were defined again.
    """
    registry().load(plugin)
