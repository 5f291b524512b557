"""Built-in oracles. Each imports its solver only when it is used."""

import tso_framework as tso
from tso_plugins.oracles.exact import ExactOracle
from tso_plugins.oracles.heuristic import HeuristicOracle


@tso.hookimpl
def register_oracles() -> list[type[tso.Oracle]]:
    return [HeuristicOracle, ExactOracle]
