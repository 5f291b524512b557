"""What a planner reads after a run."""

from __future__ import annotations

import decimal
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from tso_framework.cli.layout import amount, reward_noun, table, with_unit
from tso_framework.cli.messages import say
from tso_framework.cli.schedules import listings, time_notes
from tso_framework.model.display import counted

if TYPE_CHECKING:
    import tso_framework as tso

LEFT_OUT = ("not chosen", "already collected", "already looked at")
OUT_OF_REACH = (
    "out of sight",
    "cut off",
    "too risky",
    "out of range",
    "too risky within range",
    "out of time",
    "outside its window",
    "only with revisit",
)
WIDE_GAP = 0.1  # from here on, a reader might take the gap for a loss
ROUTE_WIDTH = 60  # characters; a longer route is shortened in the middle


def print_summary(plan: tso.Plan, problem: tso.Problem, feasible: bool = True) -> None:
    """Print a plan's figures, its routes and, if it is feasible, what it leaves out."""
    fates = _fates(plan, problem) if feasible else []
    reasons = Counter[str | None](fate.reason for fate in fates)
    figures = [*_figures(plan, problem), *_reach_figures(reasons, problem)]
    routes = [*_route_rows(plan, problem)]
    blocks = [table(figures), table(routes, right=range(1, len(routes[0]) - 1))]
    for rows, right, remark in listings(plan, problem, feasible):
        blocks.append(f"{table(rows, right)}\n{remark}".rstrip())
    if feasible and (notes := "\n".join([*time_notes(fates, problem), *_idle_notes(plan, problem)])):
        blocks.append(notes)
    if more := reasons["only with revisit"]:
        items = counted(more, f"more {reward_noun(problem)}")
        done = "reached" if problem.targets is None else "looked at"
        can = (
            "may"
            if any(robot.min_survival and robot.max_length is not None for robot in problem.robots)
            else "can"
        )
        blocks.append(f"Hint: with --revisit, which lets a route pass a node again, {items} {can} be {done}.")
    say("\n\n".join(blocks))


def _figures(plan: tso.Plan, problem: tso.Problem) -> Iterator[tuple[str, str]]:
    """What is proven is rounded in the direction that keeps it true."""
    error = "" if plan.standard_error is None else f" (standard error {plan.standard_error:.2g})"
    yield "Value", amount(plan.value) + error
    if plan.value == 0:
        yield "Outcome", _empty_outcome(plan)
    if problem.deliver:
        yield "Delivery", "on: a robot earns only if it gets to its end"
    if problem.half_life is not None:
        yield "Half-life", f"{problem.duration_text(problem.half_life)}: a reward halves in that time"
    if "mission-rewards" not in problem.features and (reachable := problem.reachable_reward_for(plan)):
        yield "Share of reward", f"{plan.value / reachable:.1%} of the {amount(reachable)} within reach"
    if plan.upper_bound and plan.gap is not None:
        optimal = plan.gap < 1e-9
        bound = amount(plan.value) if optimal else amount(plan.upper_bound, decimal.ROUND_CEILING)
        yield "Upper bound", f"{bound} (method: {plan.bound_method})"
        gap = f"at most {math.ceil(1000 * plan.gap) / 10}% below the best possible plan"
        yield "Gap", "none: the plan is proven optimal" if optimal else gap
        if plan.gap >= WIDE_GAP:
            yield "", "A limit, not a measured loss: the bound may lie far above any real plan."
            if _is_quick(plan.bound_method):
                yield "", "--certify with a long time limit often proves a tighter one."
    if plan.guarantee is not None and plan.value > 0:
        yield "Greedy's guarantee", f"at least {math.floor(1000 * plan.guarantee) / 10}% of the optimum"
    yield "Expected survivors", f"{plan.expected_survivors:.2f} of {len(plan.routes)}"


def _is_quick(method: str | None) -> bool:
    from tso_framework.engine.choice import usual_bounds

    return method in usual_bounds(certify=False)


def _empty_outcome(plan: tso.Plan) -> str:
    outcome = "this plan earns NOTHING" if plan.history is None else "this plan earns nothing more"
    return outcome + (", and no plan within these limits can" if plan.upper_bound == 0 else "")


def _idle_notes(plan: tso.Plan, problem: tso.Problem) -> Iterator[str]:
    """One line for all the robots that are idle for the same reason."""
    from tso_framework.analysis.idle import explain_idle

    groups: dict[tuple[bool, str], list[int]] = {}
    for robot, reason in explain_idle(problem, plan).items():
        groups.setdefault((len(plan.routes[robot - 1].nodes) == 1, reason), []).append(robot)
    for (stays, reason), robots in groups.items():
        verb = "stays home" if stays else "earns nothing"
        yield f"{_robot_list(robots)} {verb}: {reason}."


def _robot_list(robots: Sequence[int]) -> str:
    if len(robots) == 1:
        return f"Robot {robots[0]}"
    if len(robots) > 2 and robots[-1] - robots[0] == len(robots) - 1:
        return f"Each of robots {robots[0]} to {robots[-1]}"
    return f"Each of robots {', '.join(map(str, robots[:-1]))} and {robots[-1]}"


def _fates(plan: tso.Plan, problem: tso.Problem) -> list[tso.Reach]:
    """A start that no robot comes back to is not counted: nobody would call it out of reach."""
    from tso_framework.analysis.reach import explain_reach

    if problem.targets is not None:
        return explain_reach(problem, plan, on="targets")
    starts = {robot.start for robot in problem.robots} if problem.items.kind == "nodes" else ()
    entries = explain_reach(problem, plan)
    return [entry for entry in entries if not (entry.reason and entry.item in starts)]


def _reach_figures(reasons: Counter[str | None], problem: tso.Problem) -> Iterator[tuple[str, str]]:
    if not reasons:
        return
    noun = reward_noun(problem)
    served, verb = ("on a route", "reach") if problem.targets is None else ("looked at", "look at")
    others = [f"{reasons[why]:,} {why}" for why in LEFT_OUT if reasons[why]]
    yield f"{noun.capitalize()}s", ", ".join([f"{reasons[None]:,} {served}", *others])
    causes = ", ".join(f"{reasons[why]:,} {why}" for why in OUT_OF_REACH if reasons[why])
    unreachable = counted(sum(reasons[why] for why in OUT_OF_REACH), noun)
    yield f"No robot can {verb}", f"{unreachable} ({causes})" if causes else unreachable


def _route_rows(plan: tso.Plan, problem: tso.Problem) -> Iterator[list[str]]:
    timed = "clock" in problem.features
    yield ["Robot", "Survival", with_unit("Length", problem), *["Duration"] * timed, "Steps", "Route"]
    for position, route in enumerate(plan.routes, start=1):
        name = "" if route.robot.name == "robot" else f" {route.robot.name}"
        length = amount(route.length) if problem.network.has_lengths else "-"
        steps = str(len(route.nodes) - 1)
        yield [
            f"{position}{name}".replace("\n", " "),
            f"{route.survival:.4f}",
            length,
            *[problem.duration_text(route.duration or 0.0)] * timed,
            steps,
            _itinerary(route),
        ]


def _itinerary(route: tso.Route) -> str:
    *stops, end = (str(node).replace("\n", " ") for node in route.nodes)
    if not stops:
        return f"{'stays' if route.survival else 'lost'} at {end}"
    if len(whole := " > ".join([*stops, end])) <= ROUTE_WIDTH or len(stops) <= 2:
        return whole
    shown = stops[:1]
    while len(" > ".join([*shown, stops[len(shown)], "...", end])) <= ROUTE_WIDTH:
        shown.append(stops[len(shown)])
    return " > ".join([*shown, "...", end])
