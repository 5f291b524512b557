"""What the project's own file formats share: the version label, and errors that say where they arose."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from tso_framework.errors import InputError


def check_format(label: object, current: str, missing: str) -> None:
    """Insist on the ``current`` label, such as ``tso-plan/1``. ``missing`` is the complaint for no label."""
    name, _, version = current.partition("/")
    if not (match := re.fullmatch(rf"{name}/([1-9]\d{{0,8}})", str(label))):
        raise InputError(missing)
    if int(match[1]) > int(version):
        raise InputError(f"its format, {label}, is newer than {current}; upgrade tso-framework")


@contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Put a place, such as a file or a route, in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
