"""Independent truth for tests: small random problems, and their optima by trying everything.

Nothing here uses the product's own route checks or values. `random_problem` also takes ``reward="targets"``
and ``deliver=True``; `optimum` and `plan_value` work for all of them.
"""

import functools
import itertools
import math
import random

import attrs
import networkx as nx

import tso_framework as tso

REWARDS = ["node", "edge", "multi-visit"]
NAMES = ["robot", "scout"]


class Listed(tso.TargetReward):
    """Each node or edge lists its looks for each name of robot, in its attribute ``sees``."""

    name = "listed"

    def __init__(self, on="nodes"):
        super().__init__()
        self.on = on

    def looks(self, view):
        return view.data["sees"][view.robot]


def add_targets(rng, graph, places):
    """Give a graph random targets, and looks at them from each place: a list of attributes to share them."""
    depth, targets = rng.choice([1, 1, 2, 3]), [f"t{target}" for target in range(rng.randint(2, 6))]
    pay = {target: sorted((rng.uniform(0, 9) for _ in range(depth)), reverse=True) for target in targets}
    graph.graph["targets"] = {
        target: {f"reward_{find}": amount for find, amount in enumerate(amounts, start=1)}
        for target, amounts in pay.items()
    }
    chances = rng.choice([[1.0], [0.3], [1.0, 0.9, 0.5, 0.05], [rng.random() for _ in range(9)]])
    for place in places:
        seen = {name: rng.sample(targets, rng.randint(0, min(3, len(targets)))) for name in NAMES}
        sees = {name: {target: rng.choice(chances) for target in seen[name]} for name in NAMES}
        for data in place:
            data["sees"] = sees


def random_graph(rng, size):
    """A connected graph of any of the four classes, with some zero-risk edges, loops and parallel edges."""
    graph = rng.choice([nx.Graph, nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])()
    for node in range(size):
        pay = sorted(
            (rng.choice([0, 1, rng.uniform(0, 9), rng.uniform(0, 9)]) for _ in range(3)), reverse=True
        )
        graph.add_node(node, reward=pay[0], reward_1=pay[0], reward_2=pay[1], reward_3=pay[2])
    ring = [(node, (node + 1) % size) for node in range(size)]
    for tail, head in ring + [
        (rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(1, size))
    ]:
        survival = 1.0 if rng.random() < 0.15 else rng.uniform(0.85, 0.99)
        graph.add_edge(tail, head, survival=survival, length=rng.randint(1, 4), reward=rng.uniform(0, 9))
    return graph


def random_problem(seed, reward=None, revisit=None, robots=None, mixed=False, most_routes=60, deliver=False):
    """A feasible problem with at most ``most_routes`` routes that differ in what they reach, per robot."""
    rng = random.Random(seed)
    reward = reward or rng.choice(REWARDS)
    revisit = rng.random() < 0.5 if revisit is None else revisit
    while True:
        size = rng.randint(4, 7)

        def draw_robot(size=size):
            ends = [0, 0, size - 1] + ([{1, 2}, {0, 3}, tso.ANYWHERE] if mixed else [])
            limit = rng.choice([None, rng.randint(5, 14)])
            start = rng.choice([0, 0, 1]) if mixed else 0
            return tso.Robot(start, rng.choice(ends), min_survival=rng.uniform(0.55, 0.85), max_length=limit)

        types = [draw_robot() for _ in range(2 if mixed else 1)]
        if reward == "targets":
            types = [attrs.evolve(robot, name=name) for robot, name in zip(types, NAMES, strict=False)]
        team = [types[k % len(types)] for k in range(robots or rng.randint(len(types), 3))]
        graph = random_graph(rng, size)
        chosen = _listed(rng, graph) if reward == "targets" else reward
        problem = tso.Problem(graph, robots=team, reward=chosen, revisit=revisit, deliver=deliver)
        counts = [len(list(itertools.islice(_search(problem, robot), 40 * most_routes))) for robot in types]
        few = max(counts) < 40 * most_routes
        if few and all(2 <= len(reaches(problem, robot)) <= most_routes for robot in types):
            return problem


def _listed(rng, graph):
    on = rng.choice(["nodes", "nodes", "edges"])
    add_targets(rng, graph, [[data] for *_, data in getattr(graph, on)(data=True)])
    return Listed(on)


def ways_out(graph, node):
    """Each edge that leaves a node: its head, its key and its attributes."""
    for head, between in graph.adj[node].items():
        for key, data in between.items() if graph.is_multigraph() else [(None, between)]:
            yield head, key, data


def moves(graph, node):
    """The same with the edge as an item in place of its key."""
    for head, key, data in ways_out(graph, node):
        yield head, ((node, head) if graph.is_directed() else frozenset((node, head)), key), data


def may_end(robot, node):
    return robot.end is tso.ANYWHERE or (
        node in robot.end if isinstance(robot.end, frozenset) else node == robot.end
    )


def _search(problem, robot):
    """Yield (may it end here, reach) for every route prefix, but not for one that ends in a useless loop."""
    most = math.inf if robot.max_length is None else robot.max_length
    delivers = getattr(problem, "deliver", False)

    def extend(nodes, alive, length, reach, idle):
        yield may_end(robot, nodes[-1]), dict.fromkeys(reach, alive) if delivers else reach
        if not problem.revisit and len(nodes) > 1 and nodes[-1] == robot.start:
            return
        for head, edge, data in moves(problem.graph, nodes[-1]):
            item = edge if problem.reward.on == "edges" else head
            survival, total = alive * data[robot.survival_column], length + data.get("length", 0)
            if survival < robot.min_survival * (1 - 1e-12) or total > most:
                continue
            if (item in reach and head in idle) or (not problem.revisit and head in nodes[1:]):
                continue
            seen = idle | {head} if item in reach else {head}
            yield from extend([*nodes, head], survival, total, {item: survival} | reach, seen)

    return extend([robot.start], 1.0, 0.0, {}, {robot.start})


def reaches(problem, robot):
    """For each feasible route of a robot, the probability of reaching each item; without duplicates."""
    return list({frozenset(reach.items()): reach for ends, reach in _search(problem, robot) if ends}.values())


def increments(problem):
    """Each item's increments for the built-in node, edge and multi-visit rewards, or each target's."""
    graph = problem.graph
    if isinstance(problem.reward, Listed):
        return {target: list(data.values()) for target, data in graph.graph["targets"].items()}
    if problem.reward.on == "edges":
        return {edge: [data.get("reward", 1)] for node in graph for _, edge, data in moves(graph, node)}
    if problem.reward.name == "node":
        return {node: [data.get("reward", 1)] for node, data in graph.nodes(data=True)}
    return {node: [data[f"reward_{m}"] for m in (1, 2, 3)] for node, data in graph.nodes(data=True)}


def team_value(table, team):
    """The expected reward of one reach per robot, by listing which robots get to each item."""
    total = 0.0
    for item in set().union(*team):
        chances = [reach[item] for reach in team if item in reach]
        for arrived in itertools.product([0, 1], repeat=len(chances)):
            chance = math.prod(p if there else 1 - p for p, there in zip(chances, arrived, strict=True))
            total += chance * sum(table[item][: sum(arrived)])
    return total


def finds(sees, reach):
    """The chance that a robot finds each target, by listing how far it gets and which looks succeed.

    ``sees`` has the robot's looks from each item.
    """
    order, found = sorted(reach, key=reach.get, reverse=True), {}
    alive = [*(reach[item] for item in order), 0.0]
    for count in range(1, len(order) + 1):
        stops_here = alive[count - 1] - alive[count]
        for target in {target for item in order[:count] for target in sees[item]}:
            looks = tuple(sorted(sees[item][target] for item in order[:count] if target in sees[item]))
            found[target] = found.get(target, 0.0) + stops_here * _some_look_succeeds(looks)
    return found


@functools.cache
def _some_look_succeeds(looks):
    return sum(
        math.prod(chance if hit else 1 - chance for chance, hit in zip(looks, hits, strict=True))
        for hits in itertools.product([0, 1], repeat=len(looks))
        if any(hits)
    )


def chances(problem, robot, reach):
    """A robot's chance of earning from each item or target, given its reach."""
    if not isinstance(problem.reward, Listed):
        return reach
    graph = problem.graph
    edges = {edge: data for node in graph for _, edge, data in moves(graph, node)}
    places = edges if problem.reward.on == "edges" else graph.nodes
    return finds({item: places[item]["sees"][robot.name] for item in reach}, reach)


def plan_value(problem, plan):
    """What a plan's routes are worth."""
    team = []
    for robot, route in zip(problem.robots, plan.routes, strict=True):
        alive, reach = 1.0, {}
        for (tail, head), key in zip(itertools.pairwise(route.nodes), route.keys, strict=True):
            [(edge, data)] = [
                way[1:] for way in moves(problem.graph, tail) if (way[0], way[1][1]) == (head, key)
            ]
            alive *= data[robot.survival_column]
            reach.setdefault(edge if problem.reward.on == "edges" else head, alive)
        team.append(chances(problem, robot, dict.fromkeys(reach, alive) if problem.deliver else reach))
    return team_value(increments(problem), team)


def optimum(problem):
    """The value of the best team."""
    table = increments(problem)
    choices = [
        itertools.combinations_with_replacement(
            [chances(problem, robot, reach) for reach in reaches(problem, robot)], problem.robots.count(robot)
        )
        for robot in dict.fromkeys(problem.robots)
    ]
    return max(team_value(table, sum(teams, ())) for teams in itertools.product(*choices))
