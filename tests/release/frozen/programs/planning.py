"""Plans, judges, saves, re-plans, covers and sweeps from Python."""

import math

import networkx as nx

import tso_framework as tso

graph = nx.cycle_graph(4)
nx.set_edge_attributes(graph, 0.9, "survival")
nx.set_edge_attributes(graph, 2.0, "length")
graph.add_edge(2, "far", survival=0.1, length=1.0)
problem = tso.Problem(graph, start=0, min_survival=0.6, max_length=8)
seen = []
plan = tso.solve(problem, seed=3, workers=1, work=0.05, certify=True, callback=seen.append)
assert math.isclose(plan.value, 0.9 + 0.81 + 0.729 + 0.6561) and plan.gap < 1e-6 and not plan.interrupted
assert seen[-1].stage in ("greedy", "improve", "bound") and seen[-1].seconds >= 0
(route,) = plan.routes
assert route.distance == (0, 2, 4, 6, 8) and math.isclose(route.survival, plan.expected_survivors)
assert math.isclose(tso.solve(problem, oracle="exact", improve=False, warm_start=plan).value, plan.value)

tso.write_plan(plan, "ring.json", problem)
assert tso.read_plan("ring.json") == plan

judged = tso.evaluate(problem, [[0, 1, 2, "far"]])
assert not judged.feasible and {(one.robot, one.step) for one in judged.violations} == {(1, 3)}
reach = {one.item: one for one in tso.explain_reach(problem, plan)}
assert reach["far"].reason and math.isclose(reach[2].probability, 0.81)
played = tso.simulate(problem, plan, runs=2000, seed=1)
assert abs(played.mean - plan.value) < 5 * played.standard_error and 0.3 < played.chance_of_losing(1) < 0.4

rest = tso.replan(problem, plan, steps={0: 1}, thresholds="own", work=0.05)
assert (rest.earned, list(rest.states)) == (1, ["working"])
assert math.isclose(rest.plan.value, 0.9 + 0.81 + 0.729)

covered = tso.cover(problem, 0.85, skip_unreachable=True, work=0.05)
assert covered.robots == 2 and list(covered.skipped) == ["far"] and min(covered.chances.values()) >= 0.85

team = [tso.Robot(0, tso.ANYWHERE, max_length=2, name="short"), tso.Robot(2, {1, 3}, min_survival=0.85)]
assert math.isclose(tso.solve(tso.Problem(graph, robots=team), work=0.05).value, 1.8)
roads = tso.Problem(graph, start=0, min_survival=0.8, reward="edge", revisit=True, collected=[tso.Edge(0, 1)])
assert tso.solve(roads, work=0.05).routes[0].nodes == (0, 3, 0)

for error, settings in [(tso.InputError, {"end": "nowhere"}), (tso.InfeasibleError, {"end": "far"})]:
    try:
        tso.solve(tso.Problem(graph, start=0, min_survival=0.6, **settings))
    except error as caught:
        assert isinstance(caught, tso.TsoError)
    else:
        raise AssertionError(settings)

scenario = tso.read_scenario("inputs/farms.toml", robots=1)
farms = scenario.problem()
flown = tso.solve(farms, **scenario.solve_arguments())
assert flown.routes[0].length <= 12000 and flown.value > 0 and scenario.notes
for name in ("farms.geojson", "farms.gpx", "steps.csv", "farms.reach.csv", "farms.plan", "farms.waypoints"):
    assert all(file.stat().st_size for file in tso.export_plan(flown, name, farms))

study = tso.sweep(problem, robots=[1, 2], min_survival=[0.6, 0.9], processes=1, work=0.05)
assert [row["value"] > 0 for row in study.rows()] == [True, False, True, False] and study.efficient
study.write_table("study.csv")
