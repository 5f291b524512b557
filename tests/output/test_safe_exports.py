"""No export leaves an old mission to be flown, or text for a spreadsheet to run."""

import csv
import io
import json
import random
import re
from pathlib import Path

import networkx as nx
import pytest

import tso_framework as tso

pytestmark = pytest.mark.filterwarnings("ignore:.*meet at one height")
TOUR = ["home", "mill", "farm", "home"]


@pytest.fixture(params=[".plan", ".waypoints"])
def suffix(request):
    return request.param


@pytest.fixture
def export(village, planned, tmp_path, suffix):
    def write(*routes, **options):
        problem, plan = planned(village, list(routes))
        name = "qgc" if suffix == ".plan" else "waypoints"
        writer = tso.Scenario(network=village, options={name: options}).create(tso.Writer, name)
        return tso.export_plan(plan, tmp_path / f"m[1]{suffix}", problem, writer)

    return write


@pytest.mark.parametrize("options", [{}, {"vehicle": "rover"}, {"altitude": 55.555}])
def test_only_the_latest_teams_missions_are_left(export, tmp_path, options):
    for team in [TOUR, TOUR[::-1], ["home"]], [TOUR] * 2, [TOUR] * 11, [TOUR], [TOUR] * 3:
        files = export(*team, **options if len(team) > 2 else {})
        assert sorted(tmp_path.iterdir()) == sorted(files) and len(files) == len(team)


def test_a_robot_that_now_stays_loses_its_old_route(export):
    export(TOUR, TOUR)
    assert "47.002" not in export(TOUR, ["home"])[1].read_text()


def test_a_file_that_may_be_somebodys_work_stays_with_a_warning(export, tmp_path, suffix):
    _, edited, foreign, protected, link, ours = export(*[TOUR] * 6)
    others = [tmp_path / f"m[1]-{end}" for end in (f"07{suffix}", f"b{suffix}", f"3-1{suffix}", "9.txt")]
    for other in others:
        other.write_text(ours.read_text())
    edited.write_text(edited.read_text().replace("30.0", "45.0", 1))
    foreign.write_text(json.dumps({"mission": []}))
    protected.chmod(0o444)
    link.unlink()
    link.symlink_to(others[0])
    with pytest.warns(tso.TsoWarning, match="do not fly it") as said:
        files = export(TOUR)
    assert len(said) == 4
    assert set(tmp_path.iterdir()) == {*files, edited, foreign, protected, link, *others}


def test_a_lost_robot_gets_no_route_and_the_command_says_what_it_deletes(run):
    job = "edges.csv --nodes nodes.csv --no-improve --export m.waypoints"
    run(f"solve {job} --start depot --min-survival 0.8 --robots 3")
    assert (
        "Deleted m-3" in run(f"solve {job} --start depot --min-survival 0.8 --robots 2 -o plan.json").stderr
    )
    assert len(Path("m-1.waypoints").read_text().splitlines()) > 3
    run(f"replan {job} plan.json --lost 1")
    assert len(Path("m-1.waypoints").read_text().splitlines()) == 3  # the header, home and a landing


def formulas(text):
    """The cells that begin as a formula does, whichever separator splits them."""
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator):
            yield from (
                cell for cell in row if re.match(r"\s*[-=+@]", cell) and not re.fullmatch(r"[-+]1+", cell)
            )


def test_no_separator_makes_a_formula_of_any_text():
    rng = random.Random(0)
    for _ in range(3000):
        cells = ["".join(rng.choices('a1=-+@;,\t\r\n" ', k=rng.randrange(7))) for _ in range(2)]
        text = tso.Writer.csv_text(["n", "a", "b"], [[1, *cells]])
        assert list(formulas(text)) == [], cells
        assert [
            cell.replace("'", "") for cell in list(csv.reader(io.StringIO(text, newline="")))[1][1:]
        ] == cells


def test_every_table_keeps_text_as_text(planned, tmp_path):
    name = "x;=1+1\t@SUM(1)\n-2+3"
    problem, plan = planned(nx.Graph([("a", name, {"name": name})]), [["a", name, "a"]], revisit=True)
    for file in "steps.csv", "all.reach.csv":
        tso.export_plan(plan, tmp_path / file, problem)
    run = tso.SweepRun(robots=1, min_survival=0.5, seed=0, plan=None, efficient=False, note=name)
    tso.Sweep((run,)).write_table(tmp_path / "sweep.csv")
    for file in tmp_path.iterdir():
        assert "1+1" in file.read_text() and list(formulas(file.read_text())) == []
