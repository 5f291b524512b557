"""Targets and delivery in sweeps, and through the commands and their saved plans."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import tso_framework as tso
from sightings import line
from tso_framework.cli import main
from tso_framework.testing.oracles import BruteForce
from tso_plugins.rewards.targets import TargetsReward

QUICK = {"oracle": BruteForce(), "improve": False, "bounds": [], "processes": 1}
FILES = "roads.csv --nodes places.csv --targets targets.csv"
JOB = (
    f"{FILES} --start base --revisit --reward targets --option "
    "targets.radius=2 --option targets.detection=0.5"
)
THERE_AND_BACK = "--route base,a,b,a,base"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("roads.csv").write_text("source,target,survival\nbase,a,0.9\na,b,0.9\n")
    Path("places.csv").write_text("id,x,y\nbase,0,0\na,10,0\nb,20,0\n")
    Path("targets.csv").write_text("id,x,y,need\nA,10,1,0.5\nB,20,1,0.75\nfar,10,9,\n")


def run(command, status=0):
    result = CliRunner().invoke(main, command.split())
    assert result.exit_code == status, result.output
    return " ".join(result.output.split())


def test_a_sweep_works_with_them_and_knows_its_job_by_them():
    problem = line(deliver=True)
    found = tso.sweep(problem, robots=[1, 2], min_survival=0.8, results="runs", **QUICK)
    assert [one.value for one in found.runs] == pytest.approx([0.405, 1 - 0.595**2])
    saved = json.loads(Path("runs/robots-2_survival-0.8_seed-0.json").read_text())["problem"]
    assert (saved["deliver"], saved["options"]["radius"]) == (True, 2)

    def resume(job):
        return tso.sweep(
            job, robots=[1, 2], min_survival=0.8, results="runs", callback=lambda *_: True, **QUICK
        )

    assert not resume(line(deliver=True)).interrupted
    others = [line(), line(0.6, deliver=True), problem.replace(reward=TargetsReward(radius=3, detection=0.5))]
    for change in ({"x": 10.5}, {"reward": 2}):
        moved = line(deliver=True)
        moved.graph.graph["targets"]["A"].update(change)
        others.append(moved.replace())
    for other in others:
        with pytest.raises(tso.InputError, match="a different job"):
            resume(other)


def test_a_saved_replan_remembers_a_lost_robots_looks():
    run(f"evaluate {JOB} {THERE_AND_BACK} {THERE_AND_BACK} --min-survival 0.6 -o plan.json")
    flags = "--thresholds unspent --no-improve"
    assert "Earned so far: 1." in run(f"replan {FILES} plan.json --steps 1=2 --lost 1 {flags} -o rest.json")
    assert tso.read_plan("rest.json").value == pytest.approx(0.25 * (0.9 + 0.81))
    assert "Warning" not in run(f"evaluate {FILES} rest.json")
    assert "Earned so far: 1.25." in run(f"replan {FILES} rest.json --steps 2=1 {flags}")
    assert "made for other targets" in run(f"replan roads.csv --nodes places.csv rest.json {flags}")


def test_cover_takes_a_column_of_the_targets_and_names_those_that_it_skips():
    flags = f"{JOB} --min-survival 0.6 --deliver --no-improve"
    said = run(f"cover {flags} --min-visit need")
    assert "4 robots (proven the fewest) Covered 2 targets; the least chance of delivery is 0.796" in said
    assert "no site is in sight of target 'far'" in run(f"cover {flags} --min-visit 0.5", 3)
    assert "Skipped 1 target: target 'far'" in run(f"cover {flags} --min-visit 0.5 --skip-unreachable")


def test_a_saved_replan_remembers_what_is_delivered():
    run(f"evaluate {JOB} {THERE_AND_BACK} {THERE_AND_BACK} --min-survival 0.6 --deliver -o plan.json")
    flags = "--thresholds unspent --no-improve"
    assert "Earned so far: 1." in run(
        f"replan {FILES} plan.json --steps 1=4 --steps 2=2 {flags} -o rest.json"
    )
    assert tso.read_plan("rest.json").value == pytest.approx(0.5 * 0.81)
    assert "Warning" not in run(f"evaluate {FILES} rest.json")
    assert "Earned so far: 1.5." in run(f"replan {FILES} rest.json --at 2=base {flags}")


def test_the_column_of_needs_is_not_called_unused():
    Path("targets.csv").write_text("id,x,y,need,roof\nA,10,1,0.5,tin\n")
    assert "not used in planning: 'roof'" in run(
        f"cover {JOB} --min-survival 0.6 --min-visit need --no-improve"
    )
