"""What people do in a notebook: change one setting, look at an object, edit a plugin, use other processes."""

import copy
import multiprocessing
import pickle
import types
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import pytest

import tso_framework as tso
from tso_framework.extend import registry as plugins

PLUGIN = """
import tso_framework as tso

class Flat(tso.TableReward):
    name = "{name}"

    def increments(self, item, data):
        return [{amount}]

@tso.hookimpl
def register_rewards():
    return [Flat]
"""


@pytest.fixture
def graph():
    sites = nx.Graph(free_travel=True)
    sites.add_nodes_from((name, {"x": x, "y": 0}) for x, name in enumerate(["home", "<b>$a$</b>", "far"]))
    return sites


@pytest.fixture
def problem(graph):
    return tso.Problem(graph, start="home", robots=2, min_survival=0.5, max_length=9, risk_per_distance=0.01)


@pytest.fixture
def own_registry(monkeypatch):
    """Changes to the registry last for this test only."""
    fresh = plugins.Registry()
    fresh.load_installed()
    monkeypatch.setattr(plugins.registry(), "__dict__", vars(fresh))


@pytest.mark.parametrize(
    "changes",
    [
        {"robots": 3, "min_survival": 0.9},
        {"start": "far"},
        {"end": tso.ANYWHERE},
        {"max_length": None},
        {"min_survival": "80%", "speed": 2, "max_duration": "1min"},
        {"robots": 1, "revisit": True, "reward": "targets", "options": {"radius": 2}},
    ],
)
def test_replace_takes_every_word_of_the_constructor(graph, problem, changes):
    words = {"start": "home", "robots": 2, "min_survival": 0.5, "max_length": 9, "risk_per_distance": 0.01}
    new, expected = problem.replace(**changes), tso.Problem(graph, **(words | changes))
    assert (new.robots, new.features, vars(new.reward)) == (
        expected.robots,
        expected.features,
        vars(expected.reward),
    )


def test_replace_keeps_what_tells_a_mixed_team_apart(problem):
    mixed = problem.replace(robots=[tso.Robot("home", max_length=3), tso.Robot("far", "home", name="b")])
    assert mixed.replace(min_survival=0.9).robots == (
        tso.Robot("home", max_length=3, min_survival=0.9),
        tso.Robot("far", "home", name="b", min_survival=0.9),
    )
    with pytest.raises(tso.InputError, match="the robots differ"):
        mixed.replace(robots=3)


def test_a_number_and_a_start_still_state_a_new_team_and_say_what_it_loses(problem):
    with pytest.warns(tso.TsoWarning, match="its max_length is lifted"):
        assert problem.replace(robots=1, start="far", min_survival=0.6).robots == (
            tso.Robot("far", min_survival=0.6),
        )


def test_a_problem_takes_its_rewards_options(problem):
    seeing = problem.replace(reward="targets", options={"targets": {"radius": 1, "detection": 0.5}})
    wider = seeing.replace(options={"radius": 2})
    assert [(one.reward.radius, one.reward.detection) for one in (seeing, wider)] == [(1, 0.5), (2, 0.5)]
    with pytest.raises(tso.InputError, match="reward 'targets' has no option 'radios'"):
        seeing.replace(options={"radios": 2})


def test_problems_and_plans_show_briefly_and_keep_text_as_text(problem):
    plan = problem.plan(problem.tracks([["home", "<b>$a$</b>", "home"], ["home"]]))
    assert repr(problem) == "<Problem: 3 nodes, 2 robots, reward 'node'>"
    assert repr(plan) == "<Plan: value 1.97025, 1.98 of 2 robots survive>"
    assert "home → &lt;b&gt;$a$&lt;/b&gt; → home" in plan._repr_html_()
    assert (
        "<td>2</td><td>robot</td><td>home</td><td>home</td><td>0.5</td><td>9.0</td>" in problem._repr_html_()
    )


@pytest.mark.parametrize("name", ["node", "sensing", "field", "a local class"])
def test_every_problem_pickles(problem, name):
    class Local(tso.SetReward):
        def value(self, reached):
            return len(reached) ** 0.5

    problem = problem.replace(reward=Local() if " " in name else name)
    routes = [["home", "far", "home"], ["home", "far", "home"]]
    for again in (pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert again is not problem
        assert tso.evaluate(again, routes).value == tso.evaluate(problem, routes).value


def judged(problem, reward):
    routes = [["home", "far", "home"], ["home"]]
    return [
        tso.evaluate(problem.replace(reward=one), routes).value for one in (problem.reward, reward, "flat")
    ]


def test_a_file_plugin_goes_to_a_spawned_process_as_it_was_loaded(tmp_path, problem, own_registry):
    (path := tmp_path / "flat.py").write_text(PLUGIN.format(name="flat", amount=7))
    tso.load_plugin(path)
    path.unlink()
    problem = problem.replace(reward="flat")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(judged, problem, problem.reward).result() == judged(problem, "flat")


def amount(problem, name="flat"):
    return problem.replace(reward=name).increments[0, 0]


def test_loading_an_edited_file_takes_the_new_version_unless_it_is_broken(tmp_path, problem, own_registry):
    path = tmp_path / "flat.py"
    for version in (1, 2, 1):
        path.write_text(PLUGIN.format(name="flat", amount=version))
        tso.load_plugin(path)
        assert amount(problem) == version
    path.write_text(PLUGIN.format(name="node", amount=3))
    with pytest.raises(tso.PluginError, match="takes the reward name 'node'"):
        tso.load_plugin(path)
    assert amount(problem) == 1
    path.write_text(PLUGIN.format(name="renamed", amount=4))
    tso.load_plugin(path)
    assert amount(problem, "renamed") == 4
    with pytest.raises(tso.InputError, match="there is no reward 'flat'"):
        amount(problem)


@pytest.mark.parametrize("as_module", [True, False])
def test_running_a_cell_again_takes_the_new_version(problem, own_registry, as_module):
    notebook = types.ModuleType("__main__")
    for version in (1, 2):
        exec(PLUGIN.format(name="flat", amount=version), vars(notebook))
        tso.load_plugin(
            notebook if as_module else types.SimpleNamespace(register_rewards=notebook.register_rewards)
        )
        assert amount(problem) == version
