"""A component gets only the problems whose features it supports, and its claims can be checked."""

import itertools
import math
import random

import networkx as nx
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main
from tso_framework.extend.registry import DISTRIBUTION, Entry, registry
from tso_framework.model.features import FEATURES
from tso_framework.testing import check_support
from tso_framework.testing.problems import feasible_tracks, problem_with

NO_WALKS = tso.FIRST_RELEASE - {"walks"}
SLOW = {"writer picture", "writer report"}


class Stays(tso.Oracle):
    name = "stays"

    def solve(self, task, effort):
        return tso.Answer(task.trip.safest)


@pytest.fixture
def walk():
    return tso.Problem(nx.Graph([(0, 1, {"survival": 0.9})]), start=0, min_survival=0.5, revisit=True)


@pytest.fixture
def register(monkeypatch):
    return lambda cls: monkeypatch.setitem(registry().entries, (cls.kind, cls.name), Entry(cls, "test"))


@pytest.mark.parametrize("feature", sorted(FEATURES.keys() - {"mission-rewards"}))
def test_a_problem_states_exactly_the_features_that_it_uses(feature):
    assert problem_with([], 4, random.Random(0)).features == set()
    implied = {"half-life": {"clock"}, "open-ground": {"free-travel"}}.get(feature, set())
    assert problem_with([feature], 4, random.Random(0)).features == {feature} | implied


@pytest.mark.parametrize("said", [tso.FIRST_RELEASE, "drones", ["drones"], True, lambda self: 1])
def test_a_component_that_says_nothing_of_features_supports_the_first_releases(walk, said):
    oracle = type("Old", (Stays,), {"supports": said})()
    assert tso.solve(walk, oracle=oracle, improve=False).value == 0
    walk.__dict__["features"] = frozenset({"walks", "from a later release"})
    with pytest.raises(tso.InputError, match="does not support"):
        tso.solve(walk, oracle=oracle, improve=False)


def test_a_chosen_solver_is_refused_with_the_reason_and_the_alternatives(walk):
    oracle = type("Paths", (Stays,), {"supports": NO_WALKS})()
    with pytest.raises(
        tso.InputError, match=r"'stays' cannot do this job: it does not support walks.*'exact'"
    ):
        tso.solve(walk, oracle=oracle)


def test_a_default_gives_way_and_a_bound_is_skipped(walk, monkeypatch):
    class Low(tso.Bound):
        supports = NO_WALKS

        def prove(self, evidence, effort):
            return tso.Proof(evidence.value)

    for kind, name in (("oracle", "heuristic"), ("improver", "team")):
        component = registry().entries[kind, name].component
        monkeypatch.setattr(component, "supports", NO_WALKS)
        monkeypatch.setattr(component, "prepare", lambda self, problem: pytest.fail("it was given a walk"))
    with pytest.warns(tso.TsoWarning, match="bound 'Low' is left out: it does not support walks"):
        plan = tso.solve(walk, bounds=[Low()], improve=False, workers=1)
    assert (plan.value, plan.upper_bound) == (pytest.approx(0.9 + 0.81), None)


def test_a_reward_is_refused(walk):
    class Once(tso.TableReward):
        supports = NO_WALKS

        def increments(self, item, data):
            return [1]

    with pytest.raises(tso.InputError, match="reward 'Once' cannot do this job: it does not support walks"):
        walk.replace(reward=Once())


def test_no_writer_drops_part_of_a_plan(walk, register, tmp_path):
    class Nodes(tso.Writer):
        name, suffixes, supports = "nodes", (".txt",), NO_WALKS

        def write(self, plan, problem, path):
            path.write_text(self.name)

    register(Nodes)
    plan = tso.evaluate(walk, [[0, 1, 0]]).plan
    with pytest.raises(tso.InputError, match="writer 'nodes' would leave out part of this plan"):
        tso.export_plan(plan, tmp_path / "a.txt", walk)
    register(type("Steps", (Nodes,), {"name": "steps", "supports": tso.FIRST_RELEASE}))
    assert tso.export_plan(plan, tmp_path / "a.txt", walk)[0].read_text() == "steps"


def test_the_list_of_plugins_shows_it():
    output = CliRunner().invoke(main, ["plugins"]).output
    assert "Does not support: open-ends" in output and all(feature in output for feature in FEATURES)


BUILT_IN = [
    f"{kind} {name}" for (kind, name), entry in registry().entries.items() if entry.origin == DISTRIBUTION
]


# The map of uncertainty needs the field reward, which none of these problems has. The field's tests draw it.
@pytest.mark.parametrize(
    "name", [name for name in BUILT_IN if not name.startswith(("reader", "writer uncertainty"))]
)
def test_each_built_in_keeps_its_claims(name):
    options = {"reward targets": {"radius": 0.4, "detection": 0.7}}.get(name)
    check_support(
        registry().create(tso.Reward, "targets", options) if options else name,
        trials=1 if name in SLOW or name.startswith("oracle") else 2,
    )


class IgnoresRange(tso.Oracle):
    def solve(self, task, effort):
        arcs = task.trip.travel.arcs
        far = [arc for arc in range(len(arcs.head)) if arcs.tail[arc] == task.trip.start != arcs.head[arc]]
        ranged = task.trip.robot.max_length is not None
        return tso.Answer(tso.Track([0, *[arcs.head[far[0]], 0] * 9]) if ranged else task.trip.safest)


class ForgetsTheSecondRobot(tso.Bound):
    def prove(self, evidence, effort):
        mixed = "mixed-teams" in evidence.problem.features
        return tso.Proof(evidence.value / 2 if mixed else evidence.problem.reachable_reward)


class IgnoresWindows(tso.Oracle):
    supports = frozenset({"clock"})

    def solve(self, task, effort):
        longest = max(feasible_tracks(task.trip), key=lambda track: len(track.nodes))
        return tso.Answer(tso.Track(longest.nodes, longest.edges, [True] * len(longest.nodes)))


class NeverPasses(tso.Bound):
    supports = frozenset({"clock", "free-travel"})

    def prove(self, evidence, effort):
        problem = evidence.problem
        routes = [
            track
            for track in feasible_tracks(problem.trips[0])
            if track.works is None or track.works[1:].all()
        ]
        return tso.Proof(max(map(problem.value, itertools.product(routes, repeat=2)), default=0.0))


class FadesToTheDeadline(tso.Bound):
    supports = frozenset({"clock", "half-life"})

    def prove(self, evidence, effort):
        clock = evidence.problem.trips[0].clock
        return tso.Proof(evidence.problem.reachable_reward * float(clock.decay(clock.deadline)))


class GivesUp(tso.Bound):
    supports = frozenset({"required"})

    def prove(self, evidence, effort):
        return tso.Proof(-math.inf) if evidence.problem.unserved(evidence.tracks) else None


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (IgnoresRange(), r"infeasible route[\s\S]*features:.*range"),
        (IgnoresWindows(), r"after (its latest|the limit)[\s\S]*service_time"),
        (NeverPasses(), r"its bound is [\s\S]*features:.*clock"),
        (FadesToTheDeadline(), r"its bound is [\s\S]*half_life=4"),
        (GivesUp(), r"its bound is -inf[\s\S]*required: \["),
        (ForgetsTheSecondRobot(), r"its bound is [\s\S]*features:.*mixed-teams"),
        (
            type("Typo", (Stays,), {"supports": NO_WALKS | {"wallks"}})(),
            "unknown feature 'wallks'; did you mean 'walks'",
        ),
        (
            type("Shy", (Stays,), {"supports": NO_WALKS, "declines": lambda self, problem: "no"})(),
            "declines every problem",
        ),
    ],
)
def test_a_false_claim_is_found(component, message):
    with pytest.raises(AssertionError, match=message):
        check_support(component, trials=8)
