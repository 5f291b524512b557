"""The options that a job gives to components: checked, handed out, and pointed out if nothing takes them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from tso_framework.errors import InputError, suggest
from tso_framework.extend.component import Component
from tso_framework.extend.registry import registry

Options = Mapping[str, Mapping[str, Any]]


def _called(name: str) -> list[type[Component]]:
    """The same name may serve several kinds, such as an oracle and a bound."""
    return [entry.component for (_, other), entry in registry().entries.items() if other == name]


def _kinds_with(name: str, key: str) -> set[str]:
    return {one.kind for one in _called(name) if any(option.name == key for option in one.options)}


def check_options(options: Options) -> None:
    """Insist that some component declares each option."""
    for name, values in options.items():
        if not (classes := _called(name)):
            hint = suggest(name, [other for _, other in registry().entries]) or "; load it with --plugin"
            raise InputError(f"there are options for {name!r}, but no plugin has that name{hint}")
        declared = [option.name for component in classes for option in component.options]
        for key in sorted(values.keys() - declared):
            known = f"its options are {', '.join(declared)}" if declared else "it has none"
            raise InputError(f"{classes[0].kind} {name!r} has no option {key!r}: {known}")


def options_for(options: Options, kind: str, name: str) -> dict[str, Any]:
    """The options of one component, less those of its namesakes."""
    return {
        key: value
        for key, value in options.get(name, {}).items()
        if kind in (_kinds_with(name, key) or {kind})
    }


def idle_options(options: Options, kinds: Collection[str], used: Collection[str]) -> Iterator[str]:
    """A message for each option of these kinds whose component is not ``used``, as in ``"writer qgc"``."""
    for name, values in options.items():
        for key in values:
            owners = sorted(_kinds_with(name, key))
            if owners and all(kind in kinds and f"{kind} {name}" not in used for kind in owners):
                yield (
                    f"the option {name}.{key} is not used, "
                    f"since this job does not use the {owners[0]} {name!r}"
                )
