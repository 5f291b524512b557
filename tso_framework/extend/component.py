"""What every kind of plugin component has in common."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import attrs

from tso_framework.errors import InputError, suggest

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

    def convert(self, value: Any) -> Any:
        """Check and convert a given value."""
        if self.type is bool:
            if str(value).lower() not in _TRUTH:
                raise ValueError("expected true or false")
            return _TRUTH[str(value).lower()]
        if self.type is int and isinstance(value, float) and not value.is_integer():
            raise ValueError("expected a whole number")
        return self.type(value)


class Component:
    """Something that a plugin offers. The first line of its docstring describes it to users.

    Attributes
    ----------
    name
        What users call it. A component that is only passed as an object needs none.
    options
        The settings that its constructor takes as keywords.
    """

    kind: ClassVar[str]
    name: ClassVar[str] = ""
    options: ClassVar[Sequence[Option]] = ()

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

    @property
    def label(self) -> str:
        """How messages name this component."""
        return f"{self.kind} {self.name or type(self).__name__!r}"

    @classmethod
    def summary(cls) -> str:
        """One line that says what this component does."""
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]
