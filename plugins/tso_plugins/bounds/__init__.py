"""Built-in upper bounds. docs/bounds.md gives the argument for each."""

import tso_framework as tso
from tso_plugins.bounds.exhaustive import Exhaustive
from tso_plugins.bounds.flow import Flow
from tso_plugins.bounds.greedy import Guarantee, Oversized
from tso_plugins.bounds.lagrangian import Lagrangian
from tso_plugins.bounds.moats import Moats
from tso_plugins.bounds.quick import Knapsack, Marginal, Reachable
from tso_plugins.bounds.required import Required


@tso.hookimpl
def register_bounds() -> list[type[tso.Bound]]:
    return [
        Reachable,
        Required,
        Guarantee,
        Knapsack,
        Exhaustive,
        Marginal,
        Moats,
        Lagrangian,
        Flow,
        Oversized,
    ]
