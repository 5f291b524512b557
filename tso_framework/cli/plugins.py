"""``tso plugins``: what is installed."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from tso_framework.cli.messages import say
from tso_framework.errors import PluginError, TsoWarning

if TYPE_CHECKING:
    from tso_framework.extend.registry import Entry


@click.command()
@click.option("--plugin", "files", metavar="FILE.py", multiple=True, help="Load this plugin file as well.")
def plugins(files: tuple[str, ...]) -> None:
    """List the rewards, solvers and file formats, with their options."""
    from tso_framework.extend.hookspecs import BASES
    from tso_framework.extend.registry import registry

    with warnings.catch_warnings(action="ignore", category=TsoWarning):  # the failures are listed below
        known = registry()
    failed_files = []
    for file in files:
        try:
            known.load(file)
        except PluginError as error:
            failed_files.append(str(error))
    width = max((len(name) for _, name in known.entries), default=0)
    sections = {
        f"{base.kind.capitalize()}s": [
            line
            for (kind, _), entry in known.entries.items()
            if kind == base.kind
            for line in _describe(entry, width)
        ]
        for base in BASES.values()
    }
    sections["Failed to load"] = [f"  {failure}" for failure in itertools.chain(known.failures, failed_files)]
    say("\n\n".join("\n".join([title, *lines]) for title, lines in sections.items() if lines))
    if failed_files:
        raise PluginError(failed_files[0])


def _describe(entry: Entry, width: int) -> Iterator[str]:
    component = entry.component
    suffixes = " ".join(getattr(component, "suffixes", ()))
    about = [component.summary(), suffixes and f"({suffixes})", f"[{entry.origin}]"]
    yield f"  {component.name:{width}}  {' '.join(filter(None, about))}"
    for option in component.options:
        default = "" if option.default is None else f" Default: {option.default}."
        yield f"  {'':{width}}    --option {component.name}.{option.name}=...  {option.help}{default}"
