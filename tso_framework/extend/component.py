"""What every kind of plugin component has in common."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Callable, Collection, Mapping, Sequence, Set
from typing import Any, ClassVar, TypeVar

import attrs

from tso_framework.errors import InputError, suggest
from tso_framework.extend.plugin_files import blank_instance, file_of
from tso_framework.model.features import FEATURES, FIRST_RELEASE, describe

C = TypeVar("C", bound="Component")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@attrs.frozen
class Option:
    """A setting that a component declares. Its value becomes the attribute of that name.

    Parameters
    ----------
    type
        Converts a value, which is text when it comes from a flag: ``float``, ``int``, ``str``, ``bool``,
        or any function that raises ValueError on bad input.
    help
        One line for ``tso plugins``.
    """

    name: str
    type: Callable[[Any], Any]
    default: Any
    help: str

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise TypeError(f"an option's name becomes an attribute, so it cannot be {self.name!r}")
        if not callable(self.type):
            raise TypeError(f"option {self.name}: the order is Option(name, type, default, help)")

    def convert(self, value: Any) -> Any:
        """Check and convert a given value."""
        if self.type is bool:
            if str(value).lower() not in _TRUTH:
                raise ValueError("expected true or false")
            return _TRUTH[str(value).lower()]
        if self.type is int and isinstance(value, float) and not value.is_integer():
            raise ValueError("expected a whole number")
        converted = self.type(value)
        if isinstance(converted, float) and math.isnan(converted):
            raise ValueError("expected a number")
        return converted


class Component:
    """Something that a plugin offers. The first line of its docstring describes it to users.

    Attributes
    ----------
    name
        What users call it. A component that is only passed as an object needs none.
    options
        The settings that its constructor takes as keywords.
    supports
        The features that it can work with. It is kept from any problem that uses another.
    """

    kind: ClassVar[str]
    name: ClassVar[str] = ""
    options: ClassVar[Sequence[Option]] = ()
    supports: ClassVar[Set[str]] = FIRST_RELEASE
    _initialized = False  # stays so if a subclass's own __init__ does not call ours

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if not (isinstance(cls.options, Sequence) and all(isinstance(one, Option) for one in cls.options)):
            raise TypeError(f"{cls.__name__}.options must be a list of tso.Option")
        for name in (option.name for option in cls.options):
            if name in ("kind", "name", "options", "label") or inspect.isroutine(getattr(cls, name, None)):
                raise TypeError(f"option {name} would hide {cls.__name__}.{name}; give it another name")

    def __init__(self, **values: Any) -> None:
        declared = {option.name: option for option in self.options}
        for name in values.keys() - declared.keys():
            known = f"its options are {', '.join(declared)}" if declared else "it has none"
            raise InputError(f"{self.label} has no option {name!r}: {known}{suggest(name, declared)}")
        for name, option in declared.items():
            try:
                setattr(
                    self, name, option.default if values.get(name) is None else option.convert(values[name])
                )
            except (TypeError, ValueError) as error:
                raise InputError(f"{self.label}: option {name} cannot be {values[name]!r}: {error}") from None
        self._initialized = True

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Another process could not import a plugin file by name, so the file's text goes along."""
        cls, reduced = type(self), super().__reduce_ex__(protocol)
        file = file_of(cls.__module__)
        if file and reduced[1] == (cls,) and getattr(file.module(), cls.__name__, None) is cls:
            return blank_instance, (file, cls.__name__), *reduced[2:]
        return reduced

    @property
    def label(self) -> str:
        """How messages name this component."""
        return f"{self.kind} {self.name or type(self).__name__!r}"

    @classmethod
    def summary(cls) -> str:
        """One line that says what this component does."""
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]


def supported(component: Component | type[Component]) -> frozenset[str]:
    """The features that a component supports. An older plugin's ``supports`` may mean something else."""
    stated = component.supports if isinstance(component.supports, Set | list | tuple) else ()
    return frozenset(stated) if any(feature in stated for feature in FEATURES) else FIRST_RELEASE


def unsupported(component: Component | type[Component], features: Collection[str]) -> str | None:
    """Say which of these features a component does not support, or return None if it supports them all."""
    missing = set(features) - supported(component)
    return f"it does not support {describe(missing)}" if missing else None


def with_options(component: C, values: Mapping[str, Any]) -> C:
    """A new component like this one, with other values for some options."""
    if type(component).__init__ is not Component.__init__:
        raise InputError(f"{component.label} has a constructor of its own, so pass its options to that")
    checked, result = type(component)(**values), copy.copy(component)
    vars(result).update({name: getattr(checked, name) for name in values})
    return result
