"""Built-in oracles. Each imports its solver only when it is used."""

import tso_framework as tso
from tso_plugins.oracles.exact import ExactOracle
from tso_plugins.oracles.heuristic import HeuristicOracle
from tso_plugins.oracles.peers.pyvrp import PyvrpOracle
from tso_plugins.oracles.peers.routing import RoutingOracle


@tso.hookimpl
def register_oracles() -> list[type[tso.Oracle]]:
    return [HeuristicOracle, ExactOracle, PyvrpOracle, RoutingOracle]
