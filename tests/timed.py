"""Tiny problems with a clock or required items, and the truth about them by trying everything.

Schedules and values are worked out here, from the graph and the robots alone. `random_timed` makes a problem,
`optimum` gives its best value, or None if no team serves all that is required, and `value` checks a plan.
"""

import itertools
import math
import random
from collections import defaultdict
from typing import NamedTuple

import attrs
import numpy as np

import brute
import mixes
import tso_framework as tso

MOST_PREFIXES, MOST_TEAMS = 1_500, 600
PAST = -math.inf  # the time of what a robot found before the plan begins
SLACK = 1e-9


class State(NamedTuple):
    """A robot on its way. ``got`` has the survival and the time at which it reached each item."""

    node: object
    time: float
    alive: float = 1.0
    length: float = 0.0
    got: tuple = ()
    served: frozenset = frozenset()


# Problems


def random_timed(seed, *, clock=None, half_life=None, required=None, targets=None, deliver=None, **shape):
    """A problem in which each robot has a few routes. The required items may be too many to serve.

    What is left at None is drawn at random, as are ``free`` and ``revisit`` unless they are given.
    """
    rng = random.Random(seed)

    def drawn(given, chance):
        luck = rng.random()
        return luck < chance if given is None else given

    clock = drawn(True if half_life or required is False else clock, 0.85)
    half_life, required = clock and drawn(half_life, 0.4), not clock or drawn(required, 0.4)
    targets, deliver = drawn(targets, 0.25), drawn(deliver, 0.2)
    free, revisit = drawn(shape.pop("free", None), 0.45), drawn(shape.pop("revisit", None), 0.4)
    assert not shape, shape
    reward = rng.choice(["node", "multi-visit"] + ([] if free else ["node", "edge", "edge"]))
    while True:
        graph, items, types = mixes.random_parts(rng, free, reward, [1, 1, 2])
        if clock:
            _add_times(rng, graph)
            types = [_with_clock(rng, robot) for robot in types]
        if targets:
            types = [attrs.evolve(robot, name=rng.choice(brute.NAMES)) for robot in types]
        problem = tso.Problem(
            graph,
            robots=[rng.choice(types) for _ in range(rng.randint(1, 3))],
            reward=reward,
            revisit=revisit,
            risk_per_distance=rng.choice([0, 0.02, 0.04]) if free else None,
            collected=rng.choices(items, k=rng.choice([0, 0, 0, 1])),
            deliver=deliver,
            half_life=rng.choice([2, 6, 30]) if half_life else None,
            required=_mark_required(rng, graph) if required else None,
        )
        problem = mixes.with_targets(rng, problem, items) if targets else problem
        if is_small(problem) and max(len(options(problem, robot)) for robot in problem.robots) > 1:
            return problem


def _add_times(rng, graph):
    """Whole numbers, so that many routes are exactly at a limit."""
    serves, opens = rng.random() < 0.75, rng.choice([0, 0.4, 0.8])
    for data in graph.nodes.values():
        if serves and rng.random() < 0.7:
            data["service_time"] = rng.choice([0, 1, 2, 3])
        if rng.random() < opens:
            earliest = rng.randint(0, 9)
            window = {"earliest": earliest, "latest": earliest + rng.choice([0, 1, 3, 6])}
            data.update({name: time for name, time in window.items() if rng.random() < 0.8})
    for *_, data in graph.edges(data=True):
        data["travel_time"] = rng.choice([0, 1, 1, 2, 3, 5])
    if graph.graph.get("free_travel"):
        size = len(graph)
        times = np.reshape(rng.choices([0.0, 1.0, 2.0, 3.0, 6.0], k=size * size), (size, size))
        graph.graph["travel_time"] = times * (1 - np.eye(size))


def _with_clock(rng, robot):
    speed, delay = rng.choice([None, 0.5, 1, 1, 2]), rng.choice([0, 0, 0, 2])
    limits = [rng.randint(3, 12), rng.randint(8, 20)] + ([] if speed is None else [None])
    limit = rng.choice(limits)
    robot = attrs.evolve(robot, speed=speed, start_delay=delay, max_duration=limit)
    return attrs.evolve(robot, max_length=None) if rng.random() < 0.5 else robot


def _mark_required(rng, graph):
    """Mark a few nodes and roads with ``must``, and return that name or the items themselves."""
    items = rng.sample([*graph, *mixes.edges_of(graph)], rng.choice([1, 1, 2, 3]))
    for item in items:
        if not isinstance(item, tso.Edge):
            graph.nodes[item]["must"] = True
            continue
        for edge in mixes.edges_of(graph):
            if mixes.street(graph, *edge) == mixes.street(graph, *item):
                mixes.road(graph, *edge)["must"] = True
    return rng.choice(["must", items])


def is_small(problem):
    """Whether every robot has a route, and all teams can be tried in a moment."""
    if any(
        next(itertools.islice(_prefixes(problem, robot), MOST_PREFIXES, None), None)
        for robot in set(problem.robots)
    ):
        return False
    counts = {robot: len(options(problem, robot)) for robot in set(problem.robots)}
    return 0 < math.prod(counts[robot] for robot in problem.robots) <= MOST_TEAMS


# One robot


def has_clock(problem):
    """Whether the job gives a speed, a duration limit or a half-life."""
    settings = [(robot.speed, robot.max_duration) for robot in problem.robots]
    return problem.half_life is not None or any(pair != (None, None) for pair in settings)


def duties(problem):
    """The nodes and streets that are marked, and that no robot has been to."""
    graph = problem.graph
    marked = {node for node, data in graph.nodes(data=True) if data.get("must")}
    marked |= {
        mixes.street(graph, *edge) for edge in mixes.edges_of(graph) if mixes.road(graph, *edge).get("must")
    }
    robots = [*problem.robots, *(done for done in problem.collected if isinstance(done, tso.Robot))]
    done = [name for name in problem.collected if not isinstance(name, tso.Robot)]
    done += [name for robot in robots for name in robot.reached]
    return marked - {mixes.item_of(problem, name) for name in done}


def _travel_time(problem, robot, tail, head, key, length):
    if robot.speed is not None:
        return length / robot.speed
    if problem.graph.graph.get("free_travel"):
        return problem.graph.graph["travel_time"][tail, head]
    return mixes.road(problem.graph, tail, head, key)["travel_time"]


def _step(problem, robot, state, move, works):
    """The state after one move, with the times of arrival and of work; or None if it breaks a limit."""
    head, key, survival, length = move
    graph, alive = problem.graph, state.alive * survival
    arrive = work = leave = 0.0
    if has_clock(problem):
        site = graph.nodes[head]
        arrive = leave = state.time + _travel_time(problem, robot, state.node, head, key, length)
        work = max(arrive, site.get("earliest", 0))
        if works:
            leave = work + site.get("service_time", 0)
        if works and work > site.get("latest", math.inf) + SLACK:
            return None
        if robot.max_duration is not None and leave > robot.max_duration + SLACK:
            return None
    if not mixes.fits(robot, alive, state.length + length):
        return None
    street = None if graph.graph.get("free_travel") else mixes.street(graph, state.node, head, key)
    item, time = (street, arrive) if problem.reward.on == "edges" else (head if works else None, work)
    is_new = item is not None and all(item != known for known, *_ in state.got)
    got = (*state.got, (item, alive, time)) if is_new else state.got
    served = state.served | {street} | ({head} if works else set())
    return State(head, leave, alive, state.length + length, got, served), arrive, work if works else None


def _origin(problem, robot):
    return State(robot.start, float(robot.start_delay) if has_clock(problem) else 0.0)


def _prefixes(problem, robot):
    """Each beginning of a route with each choice of where to work, unless it ends in a useless loop."""
    must, on_nodes = duties(problem), problem.reward.on == "nodes"

    def extend(state, nodes, idle):
        yield state
        if not problem.revisit and len(nodes) > 1 and state.node == robot.start:
            return
        for move in mixes.moves(problem, robot, state.node):
            head = move[0]
            is_worth_work = (on_nodes or head in must) and head not in state.served
            for works in ([True, False] if is_worth_work else [False]) if has_clock(problem) else [True]:
                if not (stepped := _step(problem, robot, state, move, works)):
                    continue
                after = stepped[0]
                is_new = len(after.got) > len(state.got) or after.served & must != state.served & must
                if (is_new or head not in idle) if problem.revisit else head not in nodes[1:]:
                    yield from extend(after, [*nodes, head], {head} if is_new else idle | {head})

    return extend(_origin(problem, robot), [robot.start], {robot.start})


def _earning(problem, robot, state):
    """For each item that counts for the robot, in the order of its visits: the chance and the time."""
    past = [mixes.item_of(problem, name) for name in robot.reached]
    new = {item: (alive, time) for item, alive, time in state.got if item not in past}
    if problem.deliver:
        new = dict.fromkeys(past, (1.0, _origin(problem, robot).time)) | new
        new = {item: (state.alive, time) for item, (_, time) in new.items()}
    return new if problem.half_life else {item: (chance, 0.0) for item, (chance, _) in new.items()}


def options(problem, robot):
    """What each feasible route earns and serves, but for those that another does as surely and as soon."""
    must, found = duties(problem), {}
    for state in _prefixes(problem, robot):
        if brute.may_end(robot, state.node):
            earning = _earning(problem, robot, state)
            found[frozenset(earning.items()), state.served & must] = earning, state.served & must
    kept = []
    for earning, served in sorted(found.values(), key=_best_first):
        if not any(served <= more and _matches(other, earning) for other, more in kept):
            kept.append((earning, served))
    return kept


def _best_first(option):
    earning, served = option
    return -len(earning), -len(served), sum(time - chance for chance, time in earning.values())


def _matches(better, worse):
    return all(
        item in better and better[item][0] >= chance and better[item][1] <= time
        for item, (chance, time) in worse.items()
    )


def follow(problem, robot, route):
    """What a plan's route earns and serves. It must keep its limits, and state its true schedule."""
    state = _origin(problem, robot)
    assert route.nodes[0] == robot.start and brute.may_end(robot, route.nodes[-1])
    assert problem.revisit or len(set(route.nodes[1:])) == len(route.nodes) - 1
    assert problem.revisit or robot.start not in route.nodes[1:-1]
    assert (route.work is not None) == has_clock(problem)
    for step, (head, key) in enumerate(zip(route.nodes[1:], route.keys, strict=True), start=1):
        [move] = [move for move in mixes.moves(problem, robot, state.node) if move[:2] == (head, key)]
        works = route.work is None or route.work[step] is not None
        stepped = _step(problem, robot, state, move, works)
        assert stepped, f"step {step} of {route.nodes} breaks a limit"
        state, arrive, work = stepped
        if route.work is not None:
            stated = route.arrive[step], route.work[step] or 0.0, route.leave[step]
            assert np.allclose(stated, (arrive, work or 0.0, state.time), rtol=1e-9, atol=1e-9)
    return _earning(problem, robot, state), state.served & duties(problem)


# The team


def _finds(problem, robot, earning, past=()):
    """For each item or target, the times at which the robot may first earn there, each with its chance."""
    if not isinstance(problem.reward, brute.Listed):
        return {item: [(time, chance)] for item, (chance, time) in earning.items()}
    visits = {mixes.item_of(problem, name): (1.0, PAST) for name in past} | earning
    places, missed, found = mixes.attributes_of(problem), defaultdict(lambda: 1.0), defaultdict(list)
    for item, (alive, time) in visits.items():
        for target, chance in places[item][0]["sees"][robot.name].items():
            found[target].append((time, alive * missed[target] * chance))
            missed[target] *= 1 - chance
    return found


def _pay(increments, half_life, robots):
    """What one item pays, by listing when each robot gets there. The past takes increments, but pays none."""
    total = 0.0
    fates = [[*finds, (math.inf, 1 - sum(chance for _, chance in finds))] for finds in robots]
    for fate in itertools.product(*fates):
        times = sorted(time for time, _ in fate if time < math.inf)
        total += math.prod(chance for _, chance in fate) * sum(
            amount * (2 ** (-time / half_life) if half_life else 1)
            for amount, time in zip(increments, times, strict=False)
            if time > PAST
        )
    return total


def _best_of(problem, choices):
    """The most that a team earns while it serves all that is required, or None."""
    has_targets, must = isinstance(problem.reward, brute.Listed), duties(problem)
    table = (brute if has_targets else mixes).increments(problem)
    outside = [_finds(problem, robot, {}, robot.reached) for robot in problem.collected if has_targets]
    found = [
        [
            (_finds(problem, robot, earning, () if problem.deliver else robot.reached), served)
            for earning, served in own
        ]
        for robot, own in zip(problem.robots, choices, strict=True)
    ]
    values = []
    for team in itertools.product(*found):
        if must <= set().union(*(served for _, served in team)):
            finds = [finds for finds, _ in team] + outside
            values.append(
                sum(
                    _pay(table[item], problem.half_life, [own[item] for own in finds if item in own])
                    for item in set().union(*finds)
                )
            )
    return max(values, default=None)


def optimum(problem):
    """The value of the best team that serves all that is required, or None if there is none."""
    own = {robot: options(problem, robot) for robot in set(problem.robots)}
    return _best_of(problem, [own[robot] for robot in problem.robots])


def value(problem, plan):
    """What a plan is worth, or None if it leaves a required item unserved."""
    pairs = zip(problem.robots, plan.routes, strict=True)
    return _best_of(problem, [[follow(problem, robot, route)] for robot, route in pairs])
