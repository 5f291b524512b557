"""Small random jobs with targets or delivery, and their truth by listing where each robot may be lost.

Nothing here uses the product's own route checks or values.
"""

import itertools
import math
import random

import networkx as nx

import brute
import tso_framework as tso
from tso_plugins.rewards.targets import TargetsReward

KINDS = {"targets": (True, False), "delivery": (False, True), "both": (True, True)}
TYPES = ("rover", "drone")


class Job:
    """A problem on streets or on free sites. ``roads`` has an edge for every move that a robot can make."""

    def __init__(self, seed, kind, robots=3, mixed=True, revisit=None):
        rng = self.rng = random.Random(f"{seed} {kind}")
        self.has_targets, self.deliver = KINDS[kind]
        free, self.on_roads = seed % 3 == 0, seed % 3 == 1 and self.has_targets
        self.roads = nx.complete_graph(4) if free else nx.cycle_graph(5)
        self.roads.add_edge(0, 2)
        places = {node: (rng.random(), rng.random()) for node in self.roads}
        for tail, head, data in self.roads.edges(data=True):
            data["length"] = math.dist(places[tail], places[head])
            data["survival"] = math.exp(-0.15 * data["length"]) if free else rng.uniform(0.88, 0.99)
        ids = list("uvwxyz") if self.has_targets else list(self.roads)
        self.pay = {goal: sorted((rng.uniform(0, 9) for _ in range(3)), reverse=True) for goal in ids}
        columns = {goal: {f"reward_{m + 1}": pay[m] for m in range(3)} for goal, pay in self.pay.items()}
        for node, data in self.roads.nodes(data=True):
            data.update(columns.get(node, {}), x=places[node][0], y=places[node][1], sees=self._sees(node))
        for *_, data in self.roads.edges(data=True):
            data["sees"] = self._sees(None)
        graph = nx.create_empty_copy(self.roads) if free else self.roads.copy()
        graph.graph.update(free_travel=free, **({"targets": columns} if self.has_targets else {}))
        reward = brute.Listed("edges" if self.on_roads else "nodes") if self.has_targets else "multi-visit"
        types = [
            tso.Robot(0, rng.choice([0, 0, 2]), min_survival=rng.uniform(0.72, 0.82), name=name)
            for name in TYPES[: 1 + mixed]
        ]
        self.problem = tso.Problem(
            graph,
            robots=[types[robot % len(types)] for robot in range(robots)],
            reward=reward,
            deliver=self.deliver,
            revisit=(seed % 4 == 1) if revisit is None else revisit,
            risk_per_distance=0.15 if free else None,
        )

    def _sees(self, node):
        if not self.has_targets:
            return {name: {node: 1.0} for name in TYPES}
        return {
            name: {goal: self.rng.choice([1.0, 0.8, 0.4]) for goal in self.rng.sample(list(self.pay), 2)}
            for name in TYPES
        }

    def items(self, way):
        """What a way reaches, in order."""
        return [frozenset(step) if self.on_roads else step[1] for step in itertools.pairwise(way)]

    def sure(self, robot, items):
        """For each goal, the chance that one look from each of these items finds it."""
        looks = [
            (self.roads.edges[tuple(item)] if self.on_roads else self.roads.nodes[item])["sees"][robot.name]
            for item in set(items)
        ]
        return {goal: 1 - math.prod(1 - look.get(goal, 0) for look in looks) for goal in self.pay}

    def found(self, robot, route, past=()):
        """For each goal, the chance that a robot finds it, or has found it from the ``past`` items."""
        steps = [self.roads.edges[step]["survival"] for step in itertools.pairwise(route)]
        items, total = self.items(route), dict.fromkeys(self.pay, 0.0)
        for made in range(len(steps) if self.deliver else 0, len(steps) + 1):
            chance = math.prod(steps[:made]) * (1 - steps[made] if made < len(steps) else 1)
            for goal, found in self.sure(robot, [*past, *items[:made]]).items():
                total[goal] += chance * found
        return total

    def value(self, team):
        return brute.team_value(self.pay, team)

    def routes(self, robot, most_steps=6):
        """Every feasible route of a few steps."""
        waiting = [([robot.start], 1.0)]
        while waiting:
            way, alive = waiting.pop()
            if way[-1] == robot.end:
                yield way
            if len(way) > most_steps or (not self.problem.revisit and len(way) > 1 and way[-1] == way[0]):
                continue
            for head, data in self.roads.adj[way[-1]].items():
                is_safe = alive * data["survival"] >= robot.min_survival * (1 - 1e-12)
                if is_safe and (self.problem.revisit or head not in way[1:]):
                    waiting.append(([*way, head], alive * data["survival"]))

    def choices(self, robot, past=()):
        """`found` for the feasible routes, without those that another is as good as for every goal."""
        kept = []
        for one in sorted(
            (self.found(robot, route, past) for route in self.routes(robot)),
            key=lambda one: -sum(one.values()),
        ):
            if not any(all(other[goal] >= one[goal] for goal in one) for other in kept):
                kept.append(one)
        return kept

    def any_plan(self):
        """A plan of random routes, of which the longer are likelier."""
        options = [list(self.routes(robot)) for robot in self.problem.robots]
        routes = [max(self.rng.choices(own, k=2), key=len) for own in options]
        return self.problem.plan(self.problem.tracks(routes))


def by_any(team, goal):
    return 1 - math.prod(1 - found[goal] for found in team)


def line(detection=0.5, **settings):
    """The road base - a - b - c, with a target beside each of a, b and c, and one far from all."""
    graph = nx.path_graph(["base", "a", "b", "c"])
    for x, (_, data) in enumerate(graph.nodes(data=True)):
        data.update(x=10 * x, y=0)
    nx.set_edge_attributes(graph, 0.9, "survival")
    places = {"A": (10, 1), "B": (20, 1), "C": (30, 1), "far": (10, 50)}
    graph.graph["targets"] = {name: {"x": x, "y": y} for name, (x, y) in places.items()}
    reward = TargetsReward(radius=2, detection=detection)
    team = {} if isinstance(settings.get("robots"), list) else {"start": "base", "min_survival": 0.6}
    return tso.Problem(graph, **{"reward": reward, "revisit": True, **team, **settings})
