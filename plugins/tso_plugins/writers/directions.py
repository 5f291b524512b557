"""A route on streets as directions: one row for each street, turn and stop."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.writers.layout import is_to_scale, north_of, on_page
from tso_plugins.writers.names import given_name, short_name
from tso_plugins.writers.shapes import Points, points_along, roads_taken, street_edges, travelled
from tso_plugins.writers.visits import Visit, notable_stops, team_visits

STRAIGHT, SLIGHT, SHARP, BACK = 25, 50, 130, 170  # degrees, from which each kind of turn begins
APPROACH = 15.0  # metres of road on each side of a junction that make its angle
COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


class Direction(NamedTuple):
    """One row: what to do at a visit, and then how far to go."""

    instruction: str
    street: str
    visit: Visit
    length: float | None
    required: bool
    is_stop: bool = False


def team_directions(plan: tso.Plan, problem: tso.Problem) -> list[list[Direction]]:
    """For each robot. Without streets, there is a row for each move."""
    network, team = problem.network, team_visits(plan, problem)
    edges = street_edges(network)
    shapes = on_page(network, edges) if is_to_scale(network) else None
    degrees = np.bincount(np.r_[network.tails[edges], network.heads[edges]], minlength=len(network.nodes))
    north = north_of(shapes) if shapes else None
    metres = network.coordinates.unit_metres if network.coordinates else None
    result = []
    for route, track, visits, stops in zip(
        plan.routes, problem.tracks(plan), team, notable_stops(problem, team), strict=True
    ):
        headings = np.full((len(visits) - 1, 2), math.nan)
        if shapes:
            points, nodes = shapes.route(route, track)
            for step in range(len(headings)):
                headings[step] = _headings(
                    points[nodes[step] : nodes[step + 1] + 1], APPROACH / (metres or 1)
                )
        bends = list(map(len, route.bends or ()))
        guide = _Guide(problem, roads_taken(network, track), visits, headings, bends, degrees, north)
        result.append(list(guide.rows({visit.step for visit in stops})))
    return result


def _headings(line: Points, approach: float) -> tuple[float, float]:
    """In degrees clockwise from the top of the page, as a line begins and as it ends."""
    if not (length := travelled(line)[-1]):
        return math.nan, math.nan
    near = min(approach, length / 2)
    first, second, third, last = points_along(line, np.array([0, near, length - near, length]))
    return math.degrees(math.atan2(*(second - first))), math.degrees(math.atan2(*(last - third)))


class _Guide(NamedTuple):
    problem: tso.Problem
    edges: np.ndarray | None
    visits: Sequence[Visit]
    headings: np.ndarray
    bends: Sequence[int]
    degrees: np.ndarray
    north: float | None

    def rows(self, stops: set[int]) -> Iterator[Direction]:
        last = len(self.visits) - 1
        breaks = [step for step in range(last) if step in stops or self._needs_a_row(step)]
        for step, until in zip(breaks, [*breaks[1:], last], strict=False):
            visit = self.visits[step]
            if step in stops:
                yield self._stop(visit)
            length = self.visits[until].distance - visit.distance
            required = any(map(self._is_required, range(step, until)))
            known = self.problem.network.has_lengths
            yield Direction(
                self._words(step, until), self._street(step), visit, length if known else None, required
            )
        yield self._stop(self.visits[last])

    def _stop(self, visit: Visit) -> Direction:
        verb = (
            "Stay"
            if len(self.visits) == 1
            else "Start"
            if not visit.step
            else "End"
            if visit.is_last
            else "Stop"
        )
        name = short_name(self.problem.network.nodes, visit.node)
        return Direction(f"{verb} at {name}", "", visit, None, visit.required and visit.works, is_stop=True)

    def _street(self, step: int) -> str:
        return "" if self.edges is None else given_name(self.problem.network.edges, self.edges[step])

    def _is_required(self, step: int) -> bool:
        edges = self.edges
        return edges is not None and bool(
            self.problem.duties.streets[self.problem.network.street_of[edges[step]]]
        )

    def _turn(self, step: int) -> float:
        """Degrees to the right, or NaN if unknown."""
        edges, streets = self.edges, self.problem.network.street_of
        is_loop = self.visits[step].node == self.visits[step + 1].node
        if edges is not None and streets[edges[step - 1]] == streets[edges[step]] and not is_loop:
            return 180.0
        return (self.headings[step, 0] - self.headings[step - 1, 1] + 180) % 360 - 180

    def _needs_a_row(self, step: int) -> bool:
        """A street may bend without a row. Where there is a choice, only going straight on needs none."""
        turn, street = abs(self._turn(step)), self._street(step)
        if self.edges is None or math.isnan(turn) or turn >= BACK or street != self._street(step - 1):
            return True
        return self.degrees[self.visits[step].node] > 2 and turn >= (SLIGHT if street else STRAIGHT)

    def _words(self, step: int, until: int) -> str:
        street, turn = self._street(step), self._turn(step) if step else math.nan
        goal = short_name(self.problem.network.nodes, self.visits[until].node)
        if math.isnan(turn) or self.edges is None:
            heading = self.headings[step, 0] - (math.nan if self.north is None else self.north)
            verb = "Go" if math.isnan(heading) else f"Head {COMPASS[round(heading / 45) % 8]}"
            on = f" on {street}" if street else ""
            if self.bends and self.bends[step]:
                return f"{verb}, and follow the line on the map round its bends to {goal}"
            return f"{verb}{on}" if on and not math.isnan(heading) else f"{verb}{on} to {goal}"
        side = "right" if turn > 0 else "left"
        kinds = (
            (BACK, "Turn back"),
            (SHARP, f"Turn sharp {side}"),
            (SLIGHT, f"Turn {side}"),
            (STRAIGHT, f"Bear {side}"),
        )
        verb = next((words for least, words in kinds if abs(turn) >= least), "Continue")
        if street != self._street(step - 1):
            return f"{verb} onto {street}" if street else verb
        return f"{verb} {'to stay on' if STRAIGHT <= abs(turn) < BACK else 'on'} {street}" if street else verb
