"""The hooks that a plugin can implement. A ``register_`` hook returns named classes of its kind.

A plugin is a module or an object with functions of these names, marked ``@tso.hookimpl``. It comes in
through an entry point in the group ``tso``, through ``--plugin FILE``, or through `load_plugin`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import pluggy

from tso_framework.extend.component import Component
from tso_framework.extend.reward import Reward

PROJECT = "tso"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def register_rewards() -> Iterable[type[Component]]:
    """Offer rewards, which users choose with ``--reward``."""
    raise NotImplementedError


@hookspec
def register_linearizers() -> Iterable[type[Component]]:
    """Offer linearizers, which users choose with ``--linearizer``."""
    raise NotImplementedError


@hookspec
def register_oracles() -> Iterable[type[Component]]:
    """Offer one-robot solvers, which users choose with ``--oracle``."""
    raise NotImplementedError


@hookspec
def register_improvers() -> Iterable[type[Component]]:
    """Offer team improvers. ``--improver`` chooses one; by default, the first that does not decline."""
    raise NotImplementedError


@hookspec
def register_bounds() -> Iterable[type[Component]]:
    """Offer upper bounds. All that do not decline run, and the plan carries the smallest."""
    raise NotImplementedError


@hookspec
def register_readers() -> Iterable[type[Component]]:
    """Offer readers of network files."""
    raise NotImplementedError


@hookspec
def register_writers() -> Iterable[type[Component]]:
    """Offer writers of plans."""
    raise NotImplementedError


@hookspec(firstresult=True)
def make_coverage_reward(min_visit: float | str | Mapping[Hashable, float], on: str) -> Reward | None:
    """Give `cover` its reward, or return None to leave that to the plugins that were loaded earlier.

    ``min_visit`` is as `cover` got it, and ``on`` is ``"nodes"`` or ``"edges"``. With no robots, the
    objective's ``worth`` must be the probability that each item needs. Its value must be highest when
    every need is met. The hook is not asked for a reward with targets.
    """
    raise NotImplementedError


KINDS = {
    f"register_{kind}s": kind
    for kind in ("reward", "linearizer", "oracle", "improver", "bound", "reader", "writer")
}
HOOKS = (*KINDS, "make_coverage_reward")
