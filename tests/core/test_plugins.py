import dataclasses
import inspect
import types
from importlib import metadata
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import tso_framework as tso
from tso_framework.extend import hookspecs
from tso_framework.extend.registry import Registry, registry

GOOD = """
import tso_framework as tso

class Double(tso.TableReward):
    '''Twice as good.'''
    name = "double"
    options = [tso.Option("factor", float, 2.0, "How much better.")]
    def increments(self, item, data):
        return [self.factor]

@tso.hookimpl
def register_rewards():
    return [Double]
"""


@pytest.fixture
def problem():
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, 0.9, "survival")
    return tso.Problem(graph, start=0, robots=2, min_survival=0.8)


def loaded(tmp_path, text):
    (tmp_path / "mine.py").write_text(text)
    plugins = Registry()
    plugins.load_installed()
    plugins.load(tmp_path / "mine.py")
    return plugins


def test_a_file_registers_a_reward_with_options(tmp_path, problem):
    plugins = loaded(tmp_path, GOOD)
    plugins.load(tmp_path / "mine.py")  # again, to no effect
    reward = plugins.create(tso.Reward, "double", {"factor": "3"})
    assert reward.summary() == "Twice as good."
    assert tso.solve(problem.replace(reward=reward)).value == pytest.approx(3 * tso.solve(problem).value)
    with pytest.raises(tso.InputError, match="reward 'double': option factor cannot be 'x'"):
        plugins.create(tso.Reward, "double", {"factor": "x"})
    with pytest.raises(tso.InputError, match=r"has no option 'factr'.*did you mean 'factor'"):
        plugins.create(tso.Reward, "double", {"factr": 1})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("import tso_f", "import missing_f", "failed to load: ModuleNotFoundError.*line 2"),
        (
            "register_rewards",
            "register_reward",
            "unknown hook 'register_reward'; did you mean 'register_rewards'",
        ),
        ('"double"', '"node"', "takes the reward name 'node', which tso-framework uses"),
        ("@tso.hookimpl", "", "defines register_rewards, but does not mark it"),
        ("@tso.hookimpl\ndef register_rewards", "def rewards", "implements no hook"),
        ("register_rewards()", "register_rewards(self)", "without parameters"),
        ("return [Double]", "[Double]", "must return a list of classes from register_rewards, not None"),
        ("[Double]", "Double", "must return a list of classes from register_rewards, not the class Double"),
        ('"double"', '"my.double"', "use only letters"),
        ("class Double", "clas Double", r"SyntaxError: [^(]*\(mine.py, line 4\)$"),
        ('"factor", float, 2.0', '"factor", 2.0, float', r"the order is .*\(mine.py, line 7\)"),
        ('"factor"', '"a-factor"', "cannot be 'a-factor'"),
        ('"factor"', '"increments"', "would hide Double.increments"),
        ('better.")]', 'better.")][0]', "options must be a list of tso.Option"),
        ("[Double]", "[Double()]", "not a subclass of tso.Reward"),
        ("def increments", "def increment", "does not define increments"),
        ('name = "double"', "", "without a name"),
    ],
)
def test_a_faulty_plugin_is_named(tmp_path, old, new, message):
    with pytest.raises(tso.PluginError, match=rf"mine\.py.*{message}"):
        loaded(tmp_path, GOOD.replace(old, new))


def test_a_file_that_imports_its_neighbour_is_told_why_it_cannot(tmp_path):
    (tmp_path / "neighbour.py").touch()
    with pytest.raises(tso.PluginError, match=r"'neighbour'.*cannot import the files beside it"):
        loaded(tmp_path, "import neighbour" + GOOD)


@pytest.mark.parametrize("parameters", ["self", "self, **options", "self, factor=2.0"])
def test_an_init_that_drops_the_options_is_named(tmp_path, parameters):
    plugins = loaded(
        tmp_path, GOOD.replace("    def inc", f"    def __init__({parameters}): pass\n    def inc")
    )
    with pytest.raises(tso.PluginError, match=r"reward 'double'.*super\(\).__init__"):
        plugins.create(tso.Reward, "double", {"factor": "3"})


def test_objects_may_have_an_init_of_their_own(problem):
    @dataclasses.dataclass(frozen=True)
    class Flat(tso.TableReward):
        amount: float

        def increments(self, item, data):
            yield self.amount

    class Unset(Flat):
        options = (tso.Option("factor", float, 2.0, "How much better."),)

    assert problem.replace(reward=Flat(3)).increments[1, 0] == 3
    with pytest.raises(tso.PluginError, match="'Unset' does not receive its options"):
        problem.replace(reward=Unset(3))
    with pytest.raises(tso.InputError, match=r"not the class Flat; write Flat\(\)"):
        problem.replace(reward=Flat)


def test_an_option_cannot_be_nan():
    with pytest.raises(tso.InputError, match="option noise cannot be 'nan'"):
        registry().create(tso.Reward, "sensing", {"noise": "nan"})


@pytest.mark.parametrize("returned", [3.0, None, "21", {1: 5, 0: 2}, ["much"]])
def test_increments_must_be_a_list_of_numbers(problem, returned):
    class Odd(tso.TableReward):
        def increments(self, item, data):
            return returned

    with pytest.raises(tso.PluginError, match=r"reward 'Odd'.*increments must return .*, on node 0$"):
        problem.replace(reward=Odd())


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda reached: 1 + len(reached), "not normalized"),
        (lambda reached: None, "must return a number, not None"),
        (lambda reached: np.max(list(reached)), r"with nothing reached \(test_plugins.py, line"),
    ],
)
def test_a_set_reward_is_tried_on_the_empty_set(problem, function, message):
    class Odd(tso.SetReward):
        value = staticmethod(function)

    with pytest.raises(tso.PluginError, match=f"reward 'Odd'.*{message}"):
        problem.replace(reward=Odd())


def test_a_broken_installed_plugin_does_not_stop_the_others(monkeypatch):
    broken = types.SimpleNamespace(
        name="bad", dist=types.SimpleNamespace(name="a-plugin"), load=lambda: 1 / 0
    )
    points = [broken, *metadata.entry_points(group="tso")]
    monkeypatch.setattr(metadata, "entry_points", lambda group: points)
    plugins = Registry()
    with pytest.warns(tso.TsoWarning, match="plugin 'bad' of a-plugin failed to load: ZeroDivisionError"):
        plugins.load_installed()
    assert plugins.entries.keys() <= registry().entries.keys()
    assert plugins.create(tso.Reward, "node").name == "node"
    with pytest.raises(tso.InputError, match=r"(?s)there is no reward 'its'.*plugin 'bad'"):
        plugins.create(tso.Reward, "its")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: tso.Answer(tso.Track([0, 2, 0])), "infeasible route: step 1: no open edge"),
        (lambda: tso.Answer(tso.Track([0, 1, 2, 3, 0])), "step 3: survival falls to 0.729"),
        (lambda: tso.Answer(tso.Track([0, 9, 0])), "outside the network"),
        (lambda: tso.Answer(tso.Track([0, 1, 0]), bound=float("nan")), "claims a bound of nan"),
        (lambda: tso.Answer(tso.Track(["a"])), "positions in the network"),
        (lambda: [0, 1, 0], "not an Answer"),
    ],
)
def test_the_core_checks_what_an_oracle_returns(problem, answer, message):
    class Sloppy(tso.Oracle):
        def solve(self, task, effort):
            return answer()

    with pytest.raises(tso.PluginError, match=f"oracle 'Sloppy'.*{message}"):
        tso.solve(problem, oracle=Sloppy())


def test_nan_from_a_reward_or_linearizer_is_named(problem):
    class Void(tso.TableReward):
        def increments(self, item, data):
            return [float("nan")]

    class Vague(tso.Linearizer):
        def linearize(self, trip, worth):
            return tso.Orienteering(trip, worth * np.nan)

    with pytest.raises(tso.TsoError, match=r"reward 'Void': node 0: .*nan"):
        problem.replace(reward=Void())
    with pytest.raises(tso.PluginError, match="linearizer 'Vague' returned a prize of nan for node 0"):
        tso.solve(problem, linearizer=Vague())


def test_an_improver_cannot_make_the_plan_worse_and_a_false_bound_is_dropped(problem):
    class Lazy(tso.Improver):
        def improve(self, greedy, tracks, effort):
            yield [trip.safest for trip in greedy.problem.trips]

    class Low(tso.Bound):
        def prove(self, evidence, effort):
            return tso.Proof(evidence.value / 2)

    with pytest.warns(tso.TsoWarning, match="bound 'Low' claims"):
        plan = tso.solve(problem, improver=Lazy(), bounds=[Low()])
    assert plan.value == plan.greedy_value > 0
    assert plan.upper_bound is None


def test_every_hook_is_specified_used_and_documented():
    hooks = {name for name, _ in inspect.getmembers(hookspecs, inspect.isfunction)}
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
    assert hooks == set(hookspecs.HOOKS)
    assert all(
        kind in dict(registry().entries.keys()) and f"`{hook}`" in manual
        for hook, kind in hookspecs.KINDS.items()
    )
