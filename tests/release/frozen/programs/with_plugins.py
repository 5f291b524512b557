"""Uses the seven plugins from Python, by name and as objects."""

import math
from pathlib import Path

import tso_framework as tso
from seven import Everything, Halving, Root
from tso_framework.testing import check_oracle, check_reward

tso.load_plugin("programs/seven.py")
graph = tso.read_network("inputs/ring.links")
assert "read 4 links" in graph.graph["notes"]

problem = tso.Problem(graph, start="a", robots=2, min_survival=0.7, reward="halving")
plan = tso.solve(problem, linearizer="wary", oracle="everything", improver="again", bounds=["total"])
assert (plan.upper_bound, plan.bound_method) == (7, "total")
assert all(set(route.nodes) == set("abc") for route in plan.routes)
assert 3.879 < plan.value < 3.884, plan.value  # both one way round, or one each way

cards = tso.export_plan(plan, "team.card", problem)
assert cards == [Path("team0.card"), Path("team1.card")]
assert cards[1].read_text().split() == list(plan.routes[1].nodes)

once = tso.evaluate(problem.replace(reward=Halving(share=0), robots=problem.robots[:1]), [list("abca")])
assert math.isclose(once.value, 0.9 + 0.81 + 0.729)
sampled = tso.solve(problem.replace(reward=Root()), oracle=Everything(), work=0.05)
assert 1.4 < sampled.value <= math.sqrt(3) and sampled.standard_error > 0

check_reward(Halving(), trials=10)
check_oracle(Everything(), trials=5)
