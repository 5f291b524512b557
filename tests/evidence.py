"""What a bound is given, for tests that call one directly."""

import math

import tso_framework as tso


def evidence_of(problem, tracks=None, *, greedy=None, steps=(), certify=True):
    """With no bound known yet. By default the plan is a poor one: each robot takes its safest route."""
    tracks = tracks or [trip.safest for trip in problem.trips]
    known = {"tracks": tracks, "value": problem.plan(tracks).value, "greedy": greedy, "steps": steps}
    return tso.Evidence(problem=problem, **known, upper_bound=math.inf, certify=certify)


def tracks_of(steps):
    """The plan that the greedy's steps make."""
    return [step.track for step in sorted(steps, key=lambda step: step.robot)]
