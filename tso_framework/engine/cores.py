"""How many cores this process may use."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The default number of workers: the cores that it may run on, within the CPU quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([cores, *map(_quota, _control_groups())]))


def _control_groups() -> Iterator[Path]:
    """The folders of this process's Linux control groups, and of those above them, whose limits hold too.

    A container sees its own group at the top. A service or a batch job finds it further down, where loky's
    count of cores does not look.
    """
    try:
        lines = os.fsdecode(OWN_GROUPS.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):  # version 2, or version 1
            top, group = GROUPS / "cpu" if controllers else GROUPS, PurePosixPath(name.lstrip("/"))
            yield from (top / folder for folder in (group, *group.parents))


def _quota(group: Path) -> float:
    """The cores' worth of time that a group may use."""
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        try:
            quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
        except (OSError, ValueError):  # no such file, or the quota is "max"
            continue
        if quota > 0 and period > 0:
            return quota / period
    return math.inf
