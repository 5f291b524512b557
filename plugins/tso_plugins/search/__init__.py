"""Built-in improvers, and the compiled search that they share with the heuristic oracle."""

import tso_framework as tso
from tso_plugins.search.fitted import FittedSearch
from tso_plugins.search.one_at_a_time import OneAtATime
from tso_plugins.search.team import TeamSearch


@tso.hookimpl
def register_improvers() -> list[type[tso.Improver]]:
    return [TeamSearch, FittedSearch, OneAtATime]
