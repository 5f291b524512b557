"""One declaration of a field gives its flag, column, scenario key, saved form and fingerprint."""

import inspect
import json

import click
import networkx as nx
import pytest

import tso_framework as tso
from tso_framework.cli.flags import job_options
from tso_framework.cli.job import load_job
from tso_framework.files.plans.fingerprint import Fingerprint
from tso_framework.files.plans.planfile import read_saved_plan
from tso_framework.model import fields

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
SAMPLES = {"probability": 0.25, "distance": 7.5, "rate": 0.125, "number": 3.0, "flag": True, "text": "air"}
SAMPLES |= {"speed": 2.0, "duration": 60.0, "time of day": "09:30:00", "marks": "air"}
FOR_A_JOB = fields.FOR_ALL | fields.PROBLEM


@click.command()
@job_options
def command(**params):
    return load_job(params)


def owner(problem, name):
    return problem if name in fields.PROBLEM else problem.robots[0]


@pytest.fixture
def roads(tmp_path):
    (tmp_path / "roads.csv").write_text("u,v,survival,air,length,travel_time\na,b,0.9,1,1,1\n")
    return tmp_path / "roads.csv"


@pytest.mark.parametrize(
    ("cls", "declared"), [(tso.Robot, fields.ROBOT), (tso.Problem, FOR_A_JOB), (tso.Scenario, FOR_A_JOB)]
)
def test_the_constructors_take_every_field_with_its_default(cls, declared):
    parameters = inspect.signature(cls).parameters
    assert {name: field.check(parameters[name].default) for name, field in declared.items()} == {
        name: field.default for name, field in declared.items()
    }


@pytest.mark.parametrize("field", FOR_A_JOB.values(), ids=FOR_A_JOB)
def test_a_field_goes_from_a_flag_or_a_key_to_the_plan_file_and_the_fingerprint(field, roads, tmp_path):
    value, job = SAMPLES[field.holds], tmp_path / "job.toml"
    job.write_text('format = "tso-scenario/1"\nnetwork = "roads.csv"\nstart = "a"\n')
    if field.name in ("half_life", "start_time"):
        job.write_text(f"{job.read_text()}speed = 1\n")
    plain = tso.read_scenario(job, min_survival=0).problem()
    words = [str(job), "--min-survival", "0", field.flag, *([] if value is True else [str(value)])]
    by_flag = command(words, standalone_mode=False).problem()
    job.write_text(f"{job.read_text()}{field.name} = {json.dumps(value)}\n")
    by_key = tso.read_scenario(job, **{} if field.is_limit else {"min_survival": 0}).problem()
    assert [getattr(owner(one, field.name), field.name) for one in (by_flag, by_key, by_key.replace())] == [
        value
    ] * 3

    tso.write_plan(by_key.plan([by_key.trips[0].safest]), tmp_path / "plan.json", by_key)
    saved = read_saved_plan(tmp_path / "plan.json")
    assert saved.settings.get(field.name, getattr(saved.plan.routes[0].robot, field.name, None)) == value
    assert not any(part.endswith(field.name) for part in Fingerprint.of(plain).parts)
    assert any(part.endswith(field.name) for part in Fingerprint.of(plain).differences(saved.fingerprint))
    assert by_key.features - plain.features == {field.feature} - {None} - plain.features


@pytest.mark.parametrize("field", fields.ROBOT.values(), ids=fields.ROBOT)
def test_a_robots_field_is_a_column_under_each_of_its_names(field, roads, tmp_path):
    other, value = "max_length" if field.name == "min_survival" else "min_survival", SAMPLES[field.holds]
    for header in f"{field.name} {field.aliases} {field.last_resort}".split():
        (tmp_path / "team.csv").write_text(f"start,{other},{header}\na,0.5,{value}\n")
        if field.name == "start_delay":
            (tmp_path / "team.csv").write_text(f"start,speed,{header}\na,1,{value}\n")
        assert (
            getattr(tso.read_scenario(roads, team=tmp_path / "team.csv").problem().robots[0], field.name)
            == value
        )


@pytest.mark.parametrize(
    "field", [field for field in fields.ROAD.values() if field.name != "loss"], ids=lambda field: field.name
)
def test_a_roads_field_is_a_column_under_each_of_its_names(field, tmp_path):
    for header in f"{field.name} {field.aliases} {field.last_resort}".split():
        (tmp_path / "roads.csv").write_text(f"u,v,{header}\na,b,{SAMPLES[field.holds]}\n")
        assert tso.read_network(tmp_path / "roads.csv").edges["a", "b"] == {field.name: SAMPLES[field.holds]}


def test_a_new_field_of_sites_counts_only_where_it_is_read_and_set(monkeypatch):
    class Reads(tso.Reward):
        supports = tso.FIRST_RELEASE | {"depths"}

        def objective(self, items, network):
            return tso.Table(items.column("depth", 0.0)[:, None] * 0, items)

    graph = nx.path_graph(2)
    before = Fingerprint.of(tso.Problem(graph, start=0, reward=Reads())).to_json()
    monkeypatch.setitem(fields.SITE, "depth", fields.Field("depth", "distance", 0.0, "", feature="depths"))
    assert Fingerprint.of(tso.Problem(graph, start=0, reward=Reads())).differences(before) == []
    graph.nodes[1]["depth"] = 4
    assert Fingerprint.of(tso.Problem(graph, start=0, reward=Reads())).differences(before) == ["nodes.depth"]
    assert not tso.Problem(graph, start=0).features
