"""Small random problems on which many plans tie, and the best of those plans by trying everything."""

import itertools
import math
import random

import networkx as nx

import brute
import tso_framework as tso

RISKS = [[1.0], [1.0], [1.0, 1.0, 1.0, 0.9], [1.0, 0.9, 0.8], [0.9]]  # survivals to draw from
MOST_TEAMS = 6_000


class Cells(tso.SetReward):
    """Counts the cells that the reached nodes see."""

    def value(self, reached):
        return len(set().union(*(data["sees"] for data in reached.values())))


def _graph(rng, size, survivals):
    graph = rng.choice([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])()
    pairs = [(node, (node + 1) % size) for node in range(size)]
    pairs += [rng.sample(range(size), 2) for _ in range(rng.randint(2, size))]
    for pair in pairs:
        graph.add_edge(
            *pair, survival=rng.choice(survivals), length=rng.randint(1, 9), reward=rng.choice([0, 1, 1])
        )
    return graph


def _sites(rng, size, survivals):
    """Free travel, as points or as a one-way matrix; and the same moves as edges."""
    sites, edges, is_matrix = nx.Graph(free_travel=True), nx.DiGraph(), rng.random() < 0.5
    points = [(rng.uniform(0, 7), rng.uniform(0, 7)) for _ in range(size)]
    lengths = [
        [rng.randint(1, 9) if is_matrix and a != b else math.dist(a, b) for b in points] for a in points
    ]
    for node, (x, y) in enumerate(points):
        sites.add_node(node, x=x, y=y, survival=rng.choice(survivals))
    if is_matrix:
        sites.graph["length"] = lengths
    for tail, head in itertools.permutations(range(size), 2):
        edges.add_edge(tail, head, length=lengths[tail][head], survival=sites.nodes[head]["survival"])
    return sites, edges


def _routes(graph, robot, on_edges, revisit):
    """For each reach that a robot can have, the least (chance of loss, length); nothing if there are many."""
    best, seen, waiting = {}, {}, [((robot.start,), 1.0, 0.0, frozenset())]
    for nodes, alive, length, reach in waiting:
        earlier = seen.setdefault((nodes[-1], reach), [])
        if len(waiting) > MOST_TEAMS:
            return {}
        if revisit and any(alive <= other and length >= far for other, far in earlier):
            continue
        earlier.append((alive, length))
        if brute.may_end(robot, nodes[-1]):
            best[reach] = min(best.get(reach, (2, 0)), (round(1 - alive, 12), length))
        for head, edge, data in brute.moves(graph, nodes[-1]):
            item = (*edge, data["reward"]) if on_edges else head
            after, far = round(alive * data["survival"], 12), length + data["length"]
            repeats = head in nodes[1:] or robot.start in nodes[1:]
            if (
                after >= robot.min_survival
                and far <= (robot.max_length or math.inf)
                and (revisit or not repeats)
            ):
                waiting.append(
                    ((*nodes, head), after, far, reach if item in dict(reach) else reach | {(item, after)})
                )
    return best


def _value(graph, reward, reaches):
    reaches = [dict(reach) for reach in reaches]
    items = set().union(*reaches)
    if reward == "cells":
        return len(set().union(*(graph.nodes[node]["sees"] for node in items)))
    total = 0.0
    for item in items:
        chances = [reach.get(item, 0.0) for reach in reaches]
        total += (item[2] if reward == "edge" else graph.nodes[item]["reward"]) * (
            1 - math.prod(1 - chance for chance in chances)
        )
        if reward == "multi-visit" and len(chances) == 2:
            total += graph.nodes[item]["reward_2"] * math.prod(chances)
    return total


def tied_problem(seed, reward):
    """A problem, with the value, expected losses and length of its best plan."""
    rng = random.Random(seed)
    while True:
        size, revisit = rng.randint(4, 6), rng.random() < 0.5
        survivals = [1.0] if reward == "cells" else rng.choice(RISKS)
        if reward != "edge" and rng.random() < 0.4:
            graph, edges = _sites(rng, size, survivals)
        else:
            graph = edges = _graph(rng, size, survivals)
        for data in graph.nodes.values():
            pay = rng.choice([0, 1, 1, 2])
            data.update(reward=pay, reward_1=pay, reward_2=rng.choice([0, pay]), sees=rng.sample(range(5), 2))
        team = [
            tso.Robot(
                rng.choice([0, 0, 1]),
                rng.choice([0, 0, size - 1, {1, 2}, tso.ANYWHERE]),
                min_survival=rng.choice([0.5, 0.7]),
                max_length=rng.choice([None, rng.randint(8, 25)]),
            )
            for _ in range(2)
        ]
        team = rng.choice([team[:1], team[:1] * 2, team])
        routes = [_routes(edges, robot, reward == "edge", revisit) for robot in team]
        if 3 <= math.prod(map(len, routes)) <= MOST_TEAMS:
            break
    value, losses, length = min(
        (
            -round(_value(graph, reward, [reach for reach, _ in choice]), 10),
            round(sum(cost[0] for _, cost in choice), 10),
            sum(cost[1] for _, cost in choice),
        )
        for choice in itertools.product(*(options.items() for options in routes))
    )
    problem = tso.Problem(
        graph, robots=team, reward=Cells() if reward == "cells" else reward, revisit=revisit
    )
    return problem, (-value, losses, length)


def figures(plan):
    """A plan's value, expected losses and length."""
    return plan.value, len(plan.routes) - plan.expected_survivors, sum(route.length for route in plan.routes)
