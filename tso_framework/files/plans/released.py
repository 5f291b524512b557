"""The fingerprint of version 1.0.0, which hashes computed numbers to the last bit. Never change it."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from tso_framework.files.plans.fingerprint import Fingerprint
from tso_framework.model.travel import EdgeTravel, FreeTravel
from tso_framework.problem import Problem

T = TypeVar("T")
DISABLED_FEATURES = "NPY_DISABLE_CPU_FEATURES"
KNOWN_PARTS = {
    *("network.edges", "network.lengths", "network.risks", "network.risk_per_distance", "network.attributes"),
    *("team.size", "team.start", "team.end", "team.reached", "team.survival_column"),
    *("team.min_survival", "team.max_length", "team.revisit", "reward.amounts", "reward.definition"),
}


def could_state(problem: Problem) -> bool:
    """Whether a problem uses only what version 1.0.0 had."""
    return Fingerprint.of(problem).parts.keys() <= KNOWN_PARTS


def released_fingerprint(problem: Problem) -> str | None:
    """A digest of the moves, limits and reward table; None for a problem that has more to it."""
    if not could_state(problem):
        return None
    digest = hashlib.sha256()
    for part in _parts(problem):
        values = np.asarray(() if part is None else part, dtype="<f8")
        digest.update(f"{values.shape}".encode() + np.nan_to_num(values, nan=-1.0).tobytes())
    return digest.hexdigest()[:32]


def _parts(problem: Problem) -> Iterator[Any]:
    network = problem.network
    yield [problem.revisit, network.directed, network.free_travel, problem.items.kind == "nodes"]
    yield from (network.tails, network.heads, network.lengths, network.street_of, problem.increments)
    travels = list(dict.fromkeys(trip.travel for trip in problem.trips))
    for travel in travels:
        yield travel.site_risk
        if isinstance(travel, EdgeTravel):
            yield travel.edge_risk
        elif isinstance(travel, FreeTravel):
            yield from (travel.risk_per_distance, travel.hazards, travel.lengths)
            yield network.coordinates and network.coordinates.points
    for trip in problem.trips:
        yield [travels.index(trip.travel), trip.start, trip.risk_budget, trip.length_budget]
        yield from (np.flatnonzero(trip.ends), np.flatnonzero(~trip.earns))


def on_other_processor(function: Callable[..., T], *arguments: Any) -> T | None:
    """Call a function with numpy's AVX-512 code off if it is on here, or on if it is switched off.

    Returns None if this processor has no AVX-512, or if the call fails.
    """
    import loky

    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    features = [name for name in found if name.startswith(("AVX512", "X86_V4"))]
    if not features and not os.environ.get(DISABLED_FEATURES):
        return None
    with loky.ProcessPoolExecutor(1, env={DISABLED_FEATURES: " ".join(features)}) as pool:
        call = pool.submit(function, *arguments)
        return None if call.exception() else call.result()
