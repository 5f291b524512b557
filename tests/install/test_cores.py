"""Workers stay within a CPU quota."""

import os

import pytest

from tso_framework.engine import cores

V1 = "cpu/{0}cpu.cfs_quota_us", "cpu/{0}cpu.cfs_period_us"


def version_1(quota, group=""):
    return {V1[0].format(group): f"{quota}\n", V1[1].format(group): "100000\n"}


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        (None, {}, 8),
        ("0::/", {"cpu.max": "max 100000\n"}, 8),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "1000 100000\n"}, 1),
        ("0::/", {"cpu.max": "6400000 100000\n"}, 8),
        ("0::/", {"cpu.max": ""}, 8),
        ("0::/jobs/a:b", {"jobs/cpu.max": "200000 100000", "jobs/a:b/cpu.max": "400000 100000"}, 2),
        ("0::/mine", {"other/cpu.max": "100000 100000"}, 8),
        ("4:cpu,cpuacct:/docker/1f", version_1(200000), 2),
        ("4:cpu:/batch\n0::/", version_1(-1) | version_1(400000, "batch/"), 4),
        ("4:cpuset:/batch\n3:cpu:/", version_1(-1) | version_1(400000, "batch/"), 8),
    ],
)
def test_the_count_of_cores(own, files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(cores, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(cores, "GROUPS", tmp_path)
    for name, text in (files | ({"own": own} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.usable_cores() == expected
