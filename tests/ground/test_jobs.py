"""Whole jobs on open ground: with the other features, and through every command."""

import itertools
import json
import math
import pickle

import networkx as nx
import numpy as np
import pytest
import shapely
from click.testing import CliRunner

import tso_framework as tso
from grounds import ground, line_of, measured, random_zones, sites, write_zones
from tso_framework.cli import main
from tso_framework.engine.ground.choices import Choices

WALL = [(shapely.box(40, -30, 60, 20), math.inf)]
RISK = 1e-3


def scattered(tmp_path, seed, count=9):
    random = np.random.default_rng(seed)
    zones = random_zones(random, 7, closed_share=0.4)
    closed = shapely.union_all([shape for shape, rate in zones if math.isinf(rate)])
    points = [point for point in random.uniform(0, 100, (60, 2)) if not shapely.intersects_xy(closed, *point)]
    graph = sites(*points[:count])
    for node in range(1, count):
        graph.nodes[node]["reward"] = float(random.integers(1, 9))
    return graph, zones


JOBS = {
    "risk": {"start": 0, "robots": 2, "min_survival": 0.75},
    "range": {"start": 0, "robots": 2, "min_survival": 0.6, "max_length": 190},
    "open end": {"start": 0, "end": 1, "max_length": 220, "deliver": True},
    "clock": {"start": 0, "robots": 2, "speed": 2, "max_duration": 100, "half_life": 80, "required": [3]},
    "mixed": {"robots": [tso.Robot(0, min_survival=0.8), tso.Robot(2, tso.ANYWHERE, max_length=120)]},
}


@pytest.mark.parametrize(("seed", "job"), list(enumerate(JOBS)))
def test_every_figure_is_that_of_the_stored_line(tmp_path, seed, job):
    plain, zones = scattered(tmp_path, seed)
    graph = ground(tmp_path, plain, zones)
    problem = tso.Problem(graph, risk_per_distance=RISK, **JOBS[job])
    plan = tso.solve(problem, work=0.1)
    assert 0 < plan.value <= plan.upper_bound
    assert any(any(route.bends) for route in plan.routes)
    for route in plan.routes:
        length, hazard = measured(line_of(graph, route), zones)
        assert (route.length, route.survival) == pytest.approx((length, math.exp(-hazard - RISK * length)))
        assert route.survival >= route.robot.min_survival and length <= (route.robot.max_length or math.inf)
        assert route.duration is None or route.duration == pytest.approx(length / 2)

    tso.write_plan(plan, tmp_path / "plan.json", problem)
    assert tso.read_plan(tmp_path / "plan.json") == plan
    afresh = tso.Problem(ground(tmp_path, plain, zones), risk_per_distance=RISK, **JOBS[job])
    assert tso.evaluate(afresh, plan).plan.routes == plan.routes
    assert tso.simulate(afresh, plan, seed=0).mean == pytest.approx(plan.value, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_route_is_as_good_as_any_order_of_any_ways(tmp_path, seed):
    """Each move's safest and shortest way come from a job of that move alone."""
    plain, zones = scattered(tmp_path, seed + 10, count=4)
    graph, ways = ground(tmp_path, plain, zones), {}
    for move in itertools.combinations(graph, 2):
        for rate in (RISK, 1.0):
            route = tso.Problem(graph, start=move[0], end=move[1], risk_per_distance=rate)
            way = tso.evaluate(route, [list(move)]).plan.routes[0]
            length, hazard = measured(line_of(graph, way), zones)
            for key in (move, move[::-1]):
                ways.setdefault(key, []).append((length, hazard + RISK * length))
    best = 0.0
    for order in itertools.chain(*(itertools.permutations(range(1, 4), size) for size in (1, 2, 3))):
        for taken in itertools.product(*map(ways.get, itertools.pairwise([0, *order, 0]))):
            lengths, risks = np.cumsum(taken, axis=0).T
            if lengths[-1] <= 170 and risks[-1] <= -math.log(0.7):
                best = max(best, np.exp(-risks[:-1]) @ [graph.nodes[node]["reward"] for node in order])
    plan = tso.solve(
        tso.Problem(graph, start=0, max_length=170, min_survival=0.7, risk_per_distance=RISK), work=0.1
    )
    assert plan.upper_bound >= plan.value >= best * 0.999 > 0


def test_each_robot_of_a_mixed_team_gets_the_ways_that_suit_it(tmp_path):
    zones = [(shapely.box(x - 1, -60, x + 1, 60), 0.05) for x in (-50, 50)]
    graph = ground(tmp_path, sites((0, 0), (100, 0), (-100, 0)), zones)
    team = [tso.Robot(0, max_length=201), tso.Robot(0, min_survival=0.99, max_length=330)]
    plan = tso.solve(tso.Problem(graph, robots=team), work=0.1)
    assert plan.value == pytest.approx(1 + math.exp(-0.1), rel=1e-4)


def test_a_window_is_met_by_cutting_through_and_the_way_home_goes_round(tmp_path):
    plain = sites((0, 0), (100, 0))
    plain.nodes[1]["latest"] = 101
    graph = ground(tmp_path, plain, [(shapely.box(49, -40, 51, 40), 0.05)])
    (route,) = tso.solve(tso.Problem(graph, start=0, speed=1), work=0.1).routes
    assert route.alive == pytest.approx([1, math.exp(-0.1), math.exp(-0.1)])


@pytest.mark.filterwarnings("ignore:no robot can reach")
def test_targets_are_seen_from_a_site_behind_a_wall(tmp_path):
    graph = ground(tmp_path, sites((0, 0), (100, 0), (50, 0)), WALL)
    scenario = tso.Scenario(
        network=graph, start=0, max_length=250, reward="targets", options={"targets": {"radius": 55}}
    )
    plan = tso.solve(scenario.problem(), work=0.1)
    assert (plan.value, plan.routes[0].nodes) == (2, (0, 1, 0))


def test_a_required_site_in_a_no_go_area_is_proven_impossible_and_a_far_one_is_not(tmp_path):
    with pytest.warns(tso.TsoWarning, match="no robot can reach or leave 2: that is in a no-go area"):
        graph = ground(tmp_path, sites((0, 0), (100, 0), (50, 0)), WALL)
    for site, proven in ((2, True), (1, False)):
        with pytest.raises(tso.UnservedError) as caught:
            tso.solve(tso.Problem(graph, start=0, max_length=205, required=[site]), work=0.1)
        assert (list(caught.value.items), caught.value.proven) == ([site], proven)


def test_a_plan_is_the_same_again_and_after_pickling(tmp_path):
    problem = tso.Problem(ground(tmp_path, *scattered(tmp_path, 1)), risk_per_distance=RISK, **JOBS["range"])
    cold = pickle.loads(pickle.dumps(problem))
    plans = [tso.solve(one, work=0.1, workers=1) for one in (problem, problem, cold)]
    assert plans[0] == plans[1] == plans[2]


def test_preparing_reports_progress_and_can_be_stopped(tmp_path):
    problem, stages = tso.Problem(ground(tmp_path, *scattered(tmp_path, 2)), start=0, max_length=200), []
    plan = tso.solve(problem, callback=lambda progress: stages.append(progress.stage) or True)
    assert (stages, plan.interrupted, plan.routes[0].nodes) == (["ground"], True, (0,))


def test_a_stored_line_is_judged_as_it_stands(tmp_path):
    plain = sites((0, 0), (100, 0))
    bent, straight = tso.Problem(ground(tmp_path, plain, WALL), start=0), tso.Problem(plain, start=0)
    assert "no open edge" in str(tso.evaluate(bent, tso.solve(straight)).violations[0])
    plan = tso.solve(bent, work=0.1)
    assert not tso.evaluate(bent, plan).violations
    assert tso.evaluate(tso.Problem(ground(tmp_path, plain, WALL, clearance=1), start=0), plan).violations
    with pytest.raises(tso.InputError, match="its moves bend, so the job needs --avoid"):
        tso.evaluate(straight, plan)


def test_a_replan_counts_the_line_flown_and_bends_too(tmp_path):
    graph = ground(tmp_path, sites((0, 0), (100, 0), (100, 10)), WALL)
    problem = tso.Problem(graph, start=0, max_length=240, risk_per_distance=RISK, min_survival=0.7)
    (route,) = (plan := tso.solve(problem, work=0.1)).routes
    here, other = route.nodes[1:3]
    (new,) = tso.replan(problem, plan, at={0: here}, closed=[(here, other)], work=0.1).plan.routes
    assert new.nodes == (here, 0)
    assert new.robot.max_length == pytest.approx(240 - route.distance[1])
    assert measured(line_of(graph, new), WALL) == (pytest.approx(new.length), 0)


def test_a_cover_takes_the_short_cut_that_its_range_needs(tmp_path):
    zones = [(shapely.box(49, -60, 51, 60), 0.05), (shapely.box(-60, -5, -40, 5), math.inf)]
    problem = tso.Problem(
        ground(tmp_path, sites((0, 0), (100, 0), (-100, 0)), zones), start=0, max_length=205
    )
    routes = tso.cover(problem, 0.8).plan.routes
    assert sorted(route.nodes[1] for route in routes) == [1, 2]
    assert max(route.length for route in routes) <= 205


def test_a_graph_with_zones_can_still_be_saved_as_json(tmp_path):
    roads = nx.Graph(sites((0, 0), (100, 0)), free_travel=False)
    roads.add_edge(0, 1)
    graph = tso.read_network(roads, hazards=write_zones(tmp_path / "z.json", [*WALL, ((5, 5, 2), 0.1)]))
    again = nx.node_link_graph(json.loads(json.dumps(nx.node_link_data(graph, edges="edges"))), edges="edges")
    wall, circle = tso.Problem(again, start=0).network.zones
    assert wall.no_go and wall.shape.equals(WALL[0][0])
    assert (circle.loss_rate, circle.shape.area) == (0.1, pytest.approx(4 * math.pi, rel=1e-3))


@pytest.mark.parametrize(
    ("graph", "settings", "message"),
    [
        (nx.Graph(sites((0, 0), (100, 0)), free_travel=False), {"avoid": True}, "has edges to keep to"),
        (sites((0, 0), (100, 0)), {"clearance": 5}, "--clearance needs --avoid"),
        (sites((0, 0), (100, 0)), {"avoid": True, "clearance": "far"}, "the clearance must be"),
        (
            sites((0, 0), (100, 0), length=[[0, 150], [150, 0]]),
            {"avoid": True},
            "cannot take a matrix of length",
        ),
    ],
)
def test_a_job_that_cannot_bend_is_refused(tmp_path, graph, settings, message):
    with pytest.raises(tso.InputError, match=message):
        tso.Problem(
            tso.read_network(graph, hazards=write_zones(tmp_path / "z.json", WALL), **settings), start=0
        )


def test_the_commands_suggest_avoiding_and_a_plan_remembers_it(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y,reward\nbase,0,0,0\nfar,100,0,5\n")
    job = [str(tmp_path / "sites.csv"), "--no-go", str(write_zones(tmp_path / "z.json", WALL))]
    limits, plan = ["--start", "base", "--max-length", "300"], str(tmp_path / "plan.json")

    def output(*arguments):
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == 0, result.output
        return " ".join(result.output.split())

    assert "put 'far' out of reach of straight moves; with --avoid" in output("solve", *job, *limits)
    assert "Value 5 " in output("solve", *job, *limits, "--avoid", "--clearance", "2", "--output", plan)
    judged = output("evaluate", job[0], plan, *job[1:])
    assert "Upper bound 5" in judged and "dropped" not in judged
    swept = output("sweep", *job, "--start", "base", "--avoid", "--speed", "1", "--max-duration", "210,220")
    assert "210 0 0 " in swept and "220 0 5 " in swept


@pytest.mark.parametrize("limit", [{"max_length": 205}, {"speed": 1, "max_duration": 205}])
def test_the_start_is_within_reach_if_only_the_short_way_back_fits(tmp_path, limit):
    graph = ground(tmp_path, sites((0, 0), (100, 0)), [(shapely.box(40, -40, 60, 40), 0.001)])
    found = tso.cover(tso.Problem(graph, start=0, **limit), 0.9, work=0.1)
    assert found.chances == pytest.approx({0: math.exp(-0.04), 1: math.exp(-0.02)}, rel=1e-3)


def test_ways_are_picked_for_what_the_other_robots_leave_to_find(tmp_path):
    """The scout sees nothing. So the first robot, whose range allows one detour, takes it on the way out."""

    class Blind(tso.TargetReward):
        def looks(self, view):
            return {} if view.robot == "scout" else {view.item: 1.0}

    graph = ground(tmp_path, sites((0, 0), (100, 0)), [(shapely.box(40, -40, 60, 40), 0.01)])
    team = [tso.Robot(0, max_length=240), tso.Robot(0, name="scout")]
    problem = tso.Problem(graph, robots=team, reward=Blind())
    tour = tso.Track([0, 1, 0])
    short, _ = Choices(problem, layers=2).picked([tour, tour])
    there, back = np.diff(problem.trips[0].trace(short).risk)
    assert there == 0 < back
