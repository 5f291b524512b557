"""``tso plugins``: what is installed."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from tso_framework.cli.messages import say
from tso_framework.errors import PluginError, TsoWarning
from tso_framework.model.features import FEATURES, FIRST_RELEASE

if TYPE_CHECKING:
    from tso_framework.extend.registry import Entry


@click.command()
@click.option("--plugin", "files", metavar="FILE.py", multiple=True, help="Load this plugin file as well.")
def plugins(files: tuple[str, ...]) -> None:
    """List the rewards, solvers and file formats, with their options and the features that they support."""
    from tso_framework.extend.hookspecs import KINDS
    from tso_framework.extend.registry import registry

    with warnings.catch_warnings(action="ignore", category=TsoWarning):  # the failures are listed below
        known = registry()
    failed_files = []
    for file in files:
        try:
            known.load(file)
        except PluginError as error:
            failed_files.append(str(error))
    width = max(map(len, [*FEATURES, *(name for _, name in known.entries)]))
    sections = {
        f"{wanted.capitalize()}s": [
            line
            for (kind, _), entry in known.entries.items()
            if kind == wanted
            for line in _describe(entry, width)
        ]
        for wanted in KINDS.values()
    }
    sections["Features (a component supports those of the first release, unless it says otherwise above)"] = [
        f"  {name:{width}}  {meaning.capitalize()}." + " [first release]" * (name in FIRST_RELEASE)
        for name, meaning in FEATURES.items()
    ]
    sections["Failed to load"] = [f"  {failure}" for failure in itertools.chain(known.failures, failed_files)]
    say("\n\n".join("\n".join([title, *lines]) for title, lines in sections.items() if lines))
    if failed_files:
        raise PluginError(failed_files[0])


def _describe(entry: Entry, width: int) -> Iterator[str]:
    from tso_framework.extend.component import supported

    component = entry.component
    suffixes = " ".join(getattr(component, "suffixes", ()))
    about = [component.summary(), suffixes and f"({suffixes})", f"[{entry.origin}]"]
    yield f"  {component.name:{width}}  {' '.join(filter(None, about))}"
    features = supported(component)
    for words, names in (
        ("Also supports", features - FIRST_RELEASE),
        ("Does not support", FIRST_RELEASE - features),
    ):
        if names:
            yield f"  {'':{width}}    {words}: {', '.join(sorted(map(str, names)))}"
    for option in component.options:
        default = "" if option.default is None else f" Default: {option.default}."
        yield f"  {'':{width}}    --option {component.name}.{option.name}=...  {option.help}{default}"
