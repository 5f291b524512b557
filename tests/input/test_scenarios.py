"""Scenario files, team tables, and the flags that override them."""

import pickle
import shutil
from pathlib import Path

import click
import pytest

import tso_framework as tso
from tso_framework.cli.flags import job_options, solver_options
from tso_framework.cli.job import load_job

HERE = Path(__file__).parent
ROADS = "u,v,survival,Survival Drone,run\na,b,0.9,99%,100\nb,3,0.8,98%,100\n"
BEGINNING = 'format = "tso-scenario/1"\nnetwork = "roads.csv"\n'


@click.command()
@job_options
@solver_options
def _command(**params):
    return load_job(params)


def job(*words):
    return _command(list(map(str, words)), standalone_mode=False)


@pytest.fixture
def roads(save):
    return save("roads.csv", ROADS)


def test_a_scenario_of_version_1_keeps_its_meaning(tmp_path, save, layer):
    (tmp_path / "data").mkdir()
    save("data/roads.csv", ROADS.replace("Survival Drone", "flying"))
    save("data/nodes.csv", "id,x,y\na,0,0\nb,0.001,0\n3,0.002,0\n")
    save("data/sites.csv", "id,lat,lon,variance\nwell,0,0.002,1.5\n")
    layer("data/hazards.geojson", ("Point", [0, 0], {"radius": 200, "loss_rate": 1e-4}))
    scenario = tso.read_scenario(shutil.copy(HERE / "scenario-1.toml", tmp_path))
    problem, arguments = scenario.problem(), scenario.solve_arguments()

    scout = tso.Robot(
        "a", {"b", "3"}, min_survival=0.5, max_length=900, name="scout", survival_column="flying"
    )
    assert problem.robots == (scout, scout, tso.Robot("b", tso.ANYWHERE, min_survival=0.8))
    assert (problem.revisit, problem.risk_per_distance, problem.reward.noise) == (True, 1e-4, 0.5)
    assert problem.graph.edges["a", "b"]["hazard"] == pytest.approx(1e-4 * 111.19508)  # of ground
    assert problem.increments[:, 0] == pytest.approx([0, 0, 0.693147])
    assert {name: getattr(value, "name", value) for name, value in arguments.items()} == {
        **{"linearizer": "optimistic", "oracle": "heuristic", "improver": "team", "improve": True},
        **{"certify": False, "bounds": [], "time_limit": 2, "work": 0.5, "seed": 7, "workers": 1},
    }
    assert scenario.outputs == {
        "output": tmp_path / "plan.json",
        "plot": tmp_path / "plan.png",
        "export": [str(tmp_path / "plan.gpx"), f"geojson:{tmp_path / 'routes.txt'}"],
    }


@pytest.mark.parametrize("example", ["sites", "patrol", "sensing"])
def test_the_examples_load_with_reward_in_reach(example):
    problem = tso.read_scenario(HERE.parents[1] / "examples" / example / "scenario.toml").problem()
    assert len(problem.robots) > 1 and problem.reachable_reward > 0


def test_flags_override_a_scenario(roads, save):
    text = BEGINNING + 'start = "a"\nrobots = 3\nmin_survival = 0.5\nrevisit = true\nreward = "sensing"\n'
    path = save(
        "job.toml", text + "[solver]\nseed = 1\ncertify = true\n[options.sensing]\nnoise = 2\nvisits = 3"
    )
    loaded = job(path, "--robots", 2, "--no-revisit", "--seed", 0, "--option", "sensing.noise=4")
    problem = pickle.loads(pickle.dumps(loaded)).problem()
    assert problem.robots == (tso.Robot("a", min_survival=0.5),) * 2
    assert (problem.revisit, problem.reward.noise, problem.reward.visits) == (False, 4, 3)
    assert loaded.solver == {"seed": 0, "certify": True}
    assert loaded.inputs == [path, roads]
    team = save("team.csv", "start,min_survival\nb,0.7\n")
    assert job(path, "--team", team).problem().robots == (tso.Robot("b", min_survival=0.7),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('network = "roads.csv"', "begins with the line format"),
        ('format = "tso-scenario/2"', "newer than tso-scenario/1; upgrade"),
        ('format = "tso-scenario/1"', "names no network"),
        (BEGINNING + "min_survivl = 0.5", "unknown key 'min_survivl'; did you mean 'min_survival'"),
        (BEGINNING + 'plugin = "mine.py"', "never runs code"),
        (BEGINNING + "seed = 1", r"belongs under \[solver\]"),
        (BEGINNING + "[solver]\nrobots = 1", "'solver.robots'; it belongs above"),
        (BEGINNING + "robots = 2.5", "robots must be a whole number"),
        (BEGINNING + "min_survival = nan", "must be a finite number"),
        (BEGINNING + 'robots = 2\nteam = "team.csv"', "either a team or robots"),
        (BEGINNING + "robots = ", "Invalid value"),
        (BEGINNING + "a = " + "[" * 5000, "levels of nesting"),
        (BEGINNING + '"a,".' * 50_000 + "a = 1", "levels of nesting"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_scenarios(save, text, message):
    with pytest.raises(tso.InputError, match=f"job.toml: .*{message}"):
        tso.read_scenario(save("job.toml", text))


def test_a_team_table(roads, save):
    text = "Name;Count;Start;End;Min survival;Range (km);Survival column\n"
    text += "drone;2;a;b|3;80%;1,5;survival drone\nspare;0;a;;0,5;;\nrover;1;b;Anywhere;0,5;NA;\n"
    loaded = job(roads, "--team", save("team.csv", text), "--column", "length=run")
    drone = tso.Robot(
        "a", {"b", "3"}, min_survival=0.8, max_length=1500, name="drone", survival_column="Survival Drone"
    )
    assert loaded.problem().robots == (
        drone,
        drone,
        tso.Robot("b", tso.ANYWHERE, min_survival=0.5, name="rover"),
    )
    assert loaded.problem().trips[0].travel.edge_risk == pytest.approx([0.01005, 0.020203], abs=1e-6)
    assert {robot.min_survival for robot in loaded.problem(min_survival=0.6).robots} == {0.6}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1.5,a,0.5,", "row 2, column 'count': 1.5 is not a whole number"),
        ("1e9,a,0.5,", "row 2: more than 1,000 robots"),
        ("1,aa,0.5,", "row 2, column 'start': 'aa' is not in the network; did you mean 'a'"),
        ("1,a,5,", "row 2, column 'min_survival': '5' is not between 0 and 1"),
        ("1,a,,", "row 2: give a min_survival or a max_length"),
        ("1,a,0.5,survival_dron", "no column 'survival_dron'; did you mean"),
    ],
)
def test_bad_teams(roads, save, row, message):
    with pytest.raises(tso.InputError, match=message):
        job(roads, "--team", save("team.csv", f"count,start,min_survival,survival_column\n{row}\n")).problem()


@pytest.mark.parametrize(
    ("end", "expected"), [("3", "3"), ("b|3", frozenset("b3")), ("anywhere", tso.ANYWHERE)]
)
def test_the_end_flag(roads, end, expected):
    problem = job(roads, "--start", "a", "--end", end, "--min-survival", 0.5).problem()
    assert [robot.end for robot in problem.robots] == [expected]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--min-survival 0.5", "give --start"),
        ("--start a", "give --min-survival or --max-length"),
        ("--start a --end b,3 --min-survival 0.5", r"write b\|3"),
        ("--start 1.0,2.0 --min-survival 0.5", "no coordinates"),
        ("--start a --min-survival 0.5 --robots 1000000000", "between 1 and 1,000"),
        ("--start a --min-survival 0.5 --column survival=", "nothing is risky"),
        ("--start a --team team.csv", "either a team or start"),
        ("--option sensin.noise=1", "did you mean 'sensing'"),
        ("--option sensing.nois=1", "has no option 'nois'"),
        ("--column survivl=run", "did you mean 'survival'"),
    ],
)
def test_bad_flags(roads, flags, message):
    with pytest.raises(tso.InputError, match=message):
        job(roads, *flags.split()).problem()


@pytest.mark.parametrize("header", ["survival", "P survive", "loss"])
def test_a_gap_among_survivals_is_named_unless_distance_fills_it(save, header):
    path = save("gap.csv", f"u,v,{header},length\na,b,0.5,1\nb,c,,1\nc,a,,1\n")
    scenario = tso.read_scenario(path, start="a", min_survival=0.1)
    with pytest.raises(tso.InputError, match=f"gap.csv, row 3, column '{header}': it is empty"):
        scenario.problem()
    assert len(scenario.problem(risk_per_distance=0.1).network.edges) == 3


def test_a_gap_matters_only_in_a_column_that_a_robot_uses(save):
    scenario = tso.read_scenario(save("gap.csv", "u,v,survival,air\na,b,0.9,\nb,c,0.9,0.8\n"))
    assert scenario.problem(start="a", min_survival=0.5).trips[0].travel.has_risk
    with pytest.raises(tso.InputError, match=r"gap\.csv, row 2, column 'air'"):
        scenario.problem(robots=[tso.Robot("a", min_survival=0.5, survival_column="air")])


def test_rising_rewards_are_named_when_they_are_used(save):
    path = save("sites.csv", "id,x,y,Reward 1,Reward 2\na,0,0,2,1\nb,1,0,2,3\n")
    scenario = tso.read_scenario(path, start="a", max_length=5)
    assert scenario.problem().increments.shape == (2, 1)
    with pytest.raises(tso.InputError, match=r"sites\.csv, row 3, column 'Reward 2': 3 is more than the 2"):
        scenario.problem(reward="multi-visit")


def test_an_option_for_a_bound_does_not_turn_on_the_thorough_ones(roads):
    def names(**solver):
        scenario = tso.read_scenario(roads, options={"knapsack": {}}, solver=solver)
        return {bound.name for bound in scenario.solve_arguments()["bounds"]}

    assert "knapsack" in names()
    assert "flow" in names(certify=True) - names()


@pytest.mark.parametrize("count", ["two", None, float("nan"), 1.5])
def test_a_bad_count_in_a_list_of_robots_is_named(roads, count):
    scenario = tso.read_scenario(roads, team=[{"start": "a", "min_survival": 0.5, "count": count}])
    with pytest.raises(tso.InputError, match="team entry 1, column 'count'"):
        scenario.problem()
