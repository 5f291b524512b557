"""The hooks that a plugin can implement. A ``register_`` hook returns a list of named classes.

A plugin is a module or an object with functions of these names, marked ``@tso.hookimpl``. It comes in
through an entry point in the group ``tso``, through ``--plugin FILE``, or through `load_plugin`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import pluggy

from tso_framework.extend.component import Component
from tso_framework.extend.reader import Reader
from tso_framework.extend.reward import Reward
from tso_framework.extend.solvers import Bound, Improver, Linearizer, Oracle
from tso_framework.extend.writer import Writer

PROJECT = "tso"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def register_rewards() -> Iterable[type[Reward]]:
    """Offer rewards, which users choose with ``--reward``."""
    raise NotImplementedError


@hookspec
def register_linearizers() -> Iterable[type[Linearizer]]:
    """Offer linearizers, which users choose with ``--linearizer``."""
    raise NotImplementedError


@hookspec
def register_oracles() -> Iterable[type[Oracle]]:
    """Offer one-robot solvers, which users choose with ``--oracle``."""
    raise NotImplementedError


@hookspec
def register_improvers() -> Iterable[type[Improver]]:
    """Offer team improvers. ``--improver`` chooses one; by default, the first that does not decline."""
    raise NotImplementedError


@hookspec
def register_bounds() -> Iterable[type[Bound]]:
    """Offer upper bounds. All that do not decline run, and the plan carries the smallest."""
    raise NotImplementedError


@hookspec
def register_readers() -> Iterable[type[Reader]]:
    """Offer readers of network files."""
    raise NotImplementedError


@hookspec
def register_writers() -> Iterable[type[Writer]]:
    """Offer writers of plans."""
    raise NotImplementedError


@hookspec(firstresult=True)
def make_coverage_reward(min_visit: float | str | Mapping[Hashable, float], on: str) -> Reward | None:
    """Give `cover` its reward, or return None to leave that to the plugins that were loaded earlier.

    ``min_visit`` is as `cover` got it, and ``on`` is ``"nodes"`` or ``"edges"``. With no robots, the
    objective's ``worth`` must be the probability that each item needs. Its value must be highest when
    every need is met.
    """
    raise NotImplementedError


BASES: dict[str, type[Component]] = {
    "register_rewards": Reward,
    "register_linearizers": Linearizer,
    "register_oracles": Oracle,
    "register_improvers": Improver,
    "register_bounds": Bound,
    "register_readers": Reader,
    "register_writers": Writer,
}
HOOKS = (*BASES, "make_coverage_reward")
