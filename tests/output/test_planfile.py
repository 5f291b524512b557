import json
import random
from pathlib import Path

import attrs
import networkx as nx
import numpy as np
import pytest

import tso_framework as tso

PINNED = Path(__file__).with_name("plan-1.json")


def pinned_plan():
    scout = tso.Robot("007", {"ridge", (2, 3)}, min_survival=0.8, max_length=12, name="scout", reached={"a"})
    rover = tso.Robot(1, tso.ANYWHERE, survival_column="on_foot")
    routes = [
        tso.Route(scout, ["007", "Zürich", (2, 3)], [0, "bridge"], [1.0, 0.9, 0.81], [0.0, 4.0, 9.5]),
        tso.Route(rover, [1], [], [1.0], [0.0]),
    ]
    figures = {"upper_bound": 5.0, "bound_method": "reachable", "guarantee": 0.5, "greedy_value": 3.5}
    return tso.Plan(value=4.0, routes=routes, standard_error=0.1, interrupted=True, **figures)


def test_a_version_1_file_reads_and_is_written_as_ever(tmp_path):
    assert tso.read_plan(PINNED) == pinned_plan()
    tso.write_plan(pinned_plan(), tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_bytes()) == json.loads(PINNED.read_bytes())


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7", "anywhere"],
        [0, -1, 2**70],
        [(0, 1), (0, (1, "a")), ()],
        [1.5, True, '\ud800\n"😀'],
        [np.int64(3), np.str_("b"), frozenset({1, "x"})],
    ],
)
def test_ids_read_back_and_give_the_same_bytes(tmp_path, planned, ids):
    graph = nx.MultiDiGraph()
    for tail, head in ids[:2], ids[1:]:
        graph.add_edge(tail, head, key=("lane", 1), survival=0.9)
    team = [tso.Robot(ids[0], set(ids[1:]), reached={tso.Edge(ids[0], ids[1], ("lane", 1))})]
    problem = tso.Problem(graph, robots=team, reward="edge")
    plan = attrs.evolve(tso.evaluate(problem, [ids]).plan, history={"lost": [2], "changed": []})
    first, second = tmp_path / "1.json", tmp_path / "2.json"
    tso.write_plan(plan, first, problem)
    assert tso.read_plan(first) == plan
    tso.write_plan(tso.read_plan(first), second, problem)
    assert first.read_bytes() == second.read_bytes()
    assert tso.evaluate(problem, tso.read_plan(first)).value == pytest.approx(0.81)


def test_an_id_that_json_cannot_hold_leaves_the_old_file(tmp_path):
    odd, path = object(), tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(tso.InputError, match="text, numbers or tuples"):
        tso.write_plan(tso.Plan(value=0, routes=[tso.Route(tso.Robot(odd), [odd], [], [1], [0])]), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tso-plan/1", "tso-plan/3", "newer than tso-plan/2; upgrade"),
        ('"format"', '"form"', "not a plan file"),
        ('"value": 4.0', '"value": NaN', "'value' must be a finite number"),
        ('"nodes": [1]', '"nodes": 1', "route 2: 'nodes' must be a list"),
        ('"nodes": [1]', '"nodes": [1, 2]', "route 2: .* do not fit its 2 nodes"),
        ('"min_survival": 0.8', '"min_survival": 8', "route 1: min_survival must be between"),
        ('"start": 1', '"start": ' + "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("\n}", "", "cut short"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, old, new, message):
    path = tmp_path / "bad.json"
    path.write_text(PINNED.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(tso.InputError, match=f"bad.json: .*{message}"):
        tso.read_plan(path)


def test_any_damaged_field_gives_a_plan_or_an_input_error(tmp_path):
    junk = [None, True, -1, 1e999, 10**400, "", "x", [], [[]], [{}], {}, {"set": 1}, {"set": [[{}]]}]
    rng, path, refused = random.Random(0), tmp_path / "bad.json", 0
    for _ in range(600):
        document = parent = json.loads(PINNED.read_bytes())
        while True:
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            key = "routes" if parent is document and rng.random() < 0.7 else key
            if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.85):
                break
            parent = parent[key]
        parent[key] = rng.choice(junk)
        path.write_text(json.dumps(document))
        try:
            hash(tso.read_plan(path))
        except tso.InputError:
            refused += 1
    assert 100 < refused < 600


def test_a_plan_for_another_team_gets_no_fingerprint(tmp_path):
    """A sweep saves each run with one problem. A careful run's bound does not hold for a bolder team."""
    graph = nx.Graph([("a", "b", {"survival": 0.9})])
    careful, bold = (tso.Problem(graph, start="a", min_survival=threshold) for threshold in (0.9, 0.5))
    plan, path = tso.evaluate(careful, [["a"]]).plan, tmp_path / "plan.json"
    for problem in careful, bold:
        tso.write_plan(plan, path, problem)
        assert bool(json.loads(path.read_bytes())["problem"]["fingerprint"]) == (problem is careful)
