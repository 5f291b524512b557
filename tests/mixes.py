"""Tiny problems that mix the model's features at random, and the truth about them by trying everything.

The truth is read from the graph and the robots alone, never from the product's arrays.
"""

import itertools
import math
import random
from collections import Counter

import attrs
import networkx as nx
import numpy as np

import brute
import tso_framework as tso

MOST_ROUTES, MOST_TEAMS = 400, 1_500


def random_mix(seed, targets=False, deliver=False):
    """A feasible problem with few routes."""
    rng = random.Random(seed)
    free, revisit = rng.random() < 0.45, rng.random() < 0.5
    reward = rng.choice(["node", "multi-visit"] if free else ["node", "multi-visit", "edge", "edge"])
    while True:
        graph, items, types = random_parts(rng, free, reward, [1, 1, 2, 3])
        if targets:
            types = [attrs.evolve(robot, name=rng.choice(brute.NAMES)) for robot in types]
        problem = tso.Problem(
            graph,
            robots=[rng.choice(types) for _ in range(rng.randint(1, 3))],
            reward=reward,
            revisit=revisit,
            risk_per_distance=rng.choice([0, 0.02, 0.04]) if free else None,
            collected=rng.choices(items, k=rng.choice([0, 0, 1, 2])),
            deliver=deliver,
        )
        problem = with_targets(rng, problem, items) if targets else problem
        if is_small(problem) and max(len(reaches(problem, robot)) for robot in problem.robots) > 1:
            return problem


def random_parts(rng, free, reward, type_counts):
    """A graph, the items that the reward is on, and some types of robot."""
    size = rng.randint(3, 5 if free else 6)
    graph = (_random_sites if free else _random_roads)(rng, size)
    items = list(edges_of(graph)) if reward == "edge" else list(graph)
    return graph, items, [_random_robot(rng, size, items, free) for _ in range(rng.choice(type_counts))]


def with_targets(rng, problem, items):
    """The same problem with targets, and with robots outside the team for what is collected."""
    graph = problem.graph
    brute.add_targets(rng, graph, attributes_of(problem).values())
    outside = [
        tso.Robot(0, name=rng.choice(brute.NAMES), reached=rng.sample(items, 2)) for _ in problem.collected
    ]
    return problem.replace(reward=brute.Listed(problem.reward.on), collected=outside)


def attributes_of(problem):
    """For each item, the attributes of its node, or of its edge in each direction."""
    graph, found = problem.graph, {}
    if problem.reward.on == "nodes":
        return {node: [data] for node, data in graph.nodes(data=True)}
    for tail in graph:
        for head, key, data in brute.ways_out(graph, tail):
            found.setdefault(item_of(problem, (tail, head, key)), []).append(data)
    return found


def _random_roads(rng, size):
    graph = brute.random_graph(rng, size)
    for *_, data in graph.edges(data=True):
        data["air"] = rng.uniform(0.85, 1)
        data |= rng.choice([{}] * 9 + [{"hazard": 0.05}, {"no_go": True}, {"length": 0}])
    if type(graph) is nx.DiGraph:
        for tail, head, data in list(graph.edges(data=True)):
            if not graph.has_edge(head, tail) and rng.random() < 0.5:
                data["oneway"] = False
                graph.add_edge(head, tail, **data | {"survival": rng.uniform(0.85, 1)})
    return _with_risky_sites(rng, graph)


def _random_sites(rng, size):
    graph = rng.choice([nx.Graph, nx.Graph, nx.DiGraph])(free_travel=True)
    graph.add_nodes_from(brute.random_graph(rng, size).nodes(data=True))
    for data in graph.nodes.values():
        data.update(x=rng.randint(0, 3), y=rng.randint(0, 3), air=rng.uniform(0.9, 1))
    for name, values in ("length", [0, 1, 2, 3, 5]), ("hazard", [0, 0, 0.03, 0.1, 0.2]):
        if rng.random() < 0.6:
            gaps = [math.inf] * rng.choice([0, 1, 3])
            matrix = np.reshape(rng.choices(values + gaps, k=size * size), (size, size)).astype(float)
            graph.graph[name] = np.maximum(matrix, matrix.T) if rng.random() < 0.25 else matrix
    return _with_risky_sites(rng, graph)


def _with_risky_sites(rng, graph):
    for data in graph.nodes.values():
        if rng.random() < 0.2:
            data["survival"] = rng.uniform(0.9, 1)
    return graph


def _random_robot(rng, size, items, free):
    start = rng.choice([0, 0, 1])
    return tso.Robot(
        start,
        rng.choice([start, start, size - 1, {1, 2}, {0, size - 1}, tso.ANYWHERE]),
        min_survival=rng.choice([0, *(rng.uniform(0.6, 0.9) for _ in range(3))]),
        max_length=rng.choice([None, rng.randint(0, 8 if free else 12), rng.randint(4, 10)]),
        survival_column=rng.choice(["survival", "survival", "air"]),
        reached=rng.sample(items, rng.choice([0, 0, 1, 2])),
    )


def edges_of(graph):
    """Each edge by each of its names."""
    return (tso.Edge(tail, head, key) for tail in graph for head, key, _ in brute.ways_out(graph, tail))


def road(graph, tail, head, key):
    """An edge's attributes."""
    return graph.edges[(tail, head, key) if graph.is_multigraph() else (tail, head)]


def street(graph, tail, head, key):
    """The same name for both directions of a two-way road."""
    two_way = not graph.is_directed() or road(graph, tail, head, key).get("oneway") is False
    return frozenset((tail, head)) if two_way else (tail, head), key


def item_of(problem, name):
    """A node, or an edge's `street`."""
    return name if problem.reward.on == "nodes" else street(problem.graph, *name)


def moves(problem, robot, tail):
    """Each open way out of a node: its head, key, survival and length."""
    graph, column = problem.graph, robot.survival_column
    ways = _flights(problem, tail) if graph.graph.get("free_travel") else brute.ways_out(graph, tail)
    for head, key, data in ways:
        site = graph.nodes[head]
        survival = (
            data.get(column, 1) * math.exp(-data.get("hazard", 0)) * site.get(column, site.get("survival", 1))
        )
        if survival > 0 and not data.get("no_go"):
            yield head, key, survival, data["length"]


def _flights(problem, tail):
    graph = problem.graph
    places = {node: (data["x"], data["y"]) for node, data in graph.nodes(data=True)}
    for head in graph:
        length = (
            graph.graph["length"][tail, head]
            if "length" in graph.graph
            else math.dist(places[tail], places[head])
        )
        if head != tail and length < math.inf:
            hazard = graph.graph["hazard"][tail, head] if "hazard" in graph.graph else 0
            yield head, None, {"length": length, "hazard": hazard + problem.risk_per_distance * length}


def _after(problem, reach, tail, head, key, alive):
    return {item_of(problem, head if problem.reward.on == "nodes" else (tail, head, key)): alive} | reach


def fits(robot, alive, length):
    most = math.inf if robot.max_length is None else robot.max_length
    return alive >= robot.min_survival * (1 - 1e-10) and length <= most * (1 + 1e-10)


def _past(problem, robot):
    return dict.fromkeys((item_of(problem, name) for name in robot.reached), 1.0)


def _earning(problem, robot, reach, alive):
    past = _past(problem, robot)
    if problem.deliver:
        return dict.fromkeys(reach | past, alive)
    return {item: chance for item, chance in reach.items() if item not in past}


def _prefixes(problem, robot):
    """Each beginning of a route, but for those that end in a loop that reaches nothing new."""

    def extend(nodes, alive, length, reach, idle):
        yield nodes[-1], reach, alive
        if problem.revisit or len(nodes) == 1 or nodes[-1] != robot.start:
            for head, key, survival, more in moves(problem, robot, nodes[-1]):
                grown = _after(problem, reach, nodes[-1], head, key, alive * survival)
                is_new = len(grown) > len(reach)
                allowed = (is_new or head not in idle) if problem.revisit else head not in nodes[1:]
                if allowed and fits(robot, alive * survival, length + more):
                    since = {head} if is_new else idle | {head}
                    yield from extend([*nodes, head], alive * survival, length + more, grown, since)

    return extend([robot.start], 1.0, 0.0, {}, {robot.start})


def is_small(problem):
    """Whether every robot has a route, and all teams can be tried in a moment."""
    robots = problem.robots
    if any(
        next(itertools.islice(_prefixes(problem, robot), MOST_ROUTES, None), None) for robot in set(robots)
    ):
        return False
    return 0 < math.prod(len(reaches(problem, robot)) for robot in robots) <= MOST_TEAMS


def reaches(problem, robot):
    """For each feasible route, the probability of reaching each item that still counts for this robot."""
    routes = (route for node, *route in _prefixes(problem, robot) if brute.may_end(robot, node))
    earning = (_earning(problem, robot, *route) for route in routes)
    return list({frozenset(reach.items()): reach for reach in earning}.values())


def increments(problem):
    """What each item still pays."""
    graph, table = problem.graph, brute.increments(problem)
    if problem.reward.on == "edges":
        ways = ((tail, *way) for tail in graph for way in brute.ways_out(graph, tail))
        table = {item_of(problem, way[:3]): [way[3]["reward"]] for way in ways}
    visits = Counter(item_of(problem, name) for name in problem.collected)
    for robot in () if problem.deliver else problem.robots:
        visits.update({item_of(problem, name) for name in robot.reached})
    return {item: amounts[visits[item] :] for item, amounts in table.items()}


def follow(problem, robot, nodes, keys):
    """The survival, length and reach of a way."""
    alive, length, reach = 1.0, 0.0, {}
    for (tail, head), key in zip(itertools.pairwise(nodes), keys, strict=True):
        [(survival, more)] = [move[2:] for move in moves(problem, robot, tail) if move[:2] == (head, key)]
        alive, length = alive * survival, length + more
        reach = _after(problem, reach, tail, head, key, alive)
    return alive, length, _earning(problem, robot, reach, alive)


def value(problem, plan):
    """What a plan is worth. Its routes must keep their limits."""
    team = []
    for robot, route in zip(problem.robots, plan.routes, strict=True):
        alive, length, reach = follow(problem, robot, route.nodes, route.keys)
        assert route.nodes[0] == robot.start and brute.may_end(robot, route.nodes[-1])
        assert fits(robot, alive, length)
        team.append(reach)
    return _best_of(problem, [[reach] for reach in team])


def optimum(problem, idle=()):
    """The value of the best team, in which the ``idle`` robots do not move."""
    choices = [
        [{}] if place in idle else reaches(problem, robot) for place, robot in enumerate(problem.robots)
    ]
    return _best_of(problem, choices)


def _best_of(problem, choices):
    """The most that a team earns from now on, given a choice of reaches for each robot."""
    if not isinstance(problem.reward, brute.Listed):
        table = increments(problem)
        return max(brute.team_value(table, team) for team in itertools.product(*choices))
    table, places = brute.increments(problem), attributes_of(problem)

    def finds(robot, reach):
        return brute.finds({item: places[item][0]["sees"][robot.name] for item in reach}, reach)

    outside = [finds(robot, _past(problem, robot)) for robot in problem.collected]
    pasts = [{} if problem.deliver else _past(problem, robot) for robot in problem.robots]
    earned = brute.team_value(table, [*map(finds, problem.robots, pasts), *outside])
    found = [
        [finds(robot, reach | past) for reach in options]
        for robot, past, options in zip(problem.robots, pasts, choices, strict=True)
    ]
    return max(brute.team_value(table, [*team, *outside]) for team in itertools.product(*found)) - earned


def within_reach(problem, robot):
    """The items that some feasible route reaches. A walk needs no more than two paths and a step for that."""
    if not problem.revisit:
        return set().union(*reaches(problem, robot))

    def paths(nodes, alive, length):
        yield nodes[-1], alive, length
        for head, _, survival, more in moves(problem, robot, nodes[-1]):
            if head not in nodes:
                yield from paths([*nodes, head], alive * survival, length + more)

    home = {
        node: [cost for end, *cost in paths([node], 1, 0) if brute.may_end(robot, end)]
        for node in problem.graph
    }
    return {
        item
        for tail, alive, length in paths([robot.start], 1, 0)
        for head, key, survival, more in moves(problem, robot, tail)
        if any(fits(robot, alive * survival * back, length + more + far) for back, far in home[head])
        for item in _after(problem, {}, tail, head, key, 1)
    }
