"""The moves of the site search, and small teams to make them on."""

import random
from unittest import mock

import networkx as nx
import numpy as np

import tso_framework as tso
from kernels import (
    mixed_team,
    network,
    plain,
    spent,
    with_prizes,
)

state, recreate, reshape = plain.sites.state, plain.sites.recreate, plain.sites.reshape
substitute, OFF = plain.sites.substitute, plain.sites.stops.OFF
SITES = 14


def points(seed, names=("x", "y")):
    rng, graph = random.Random(seed), nx.Graph(free_travel=True)
    graph.add_nodes_from((site, {name: rng.random() for name in names}) for site in range(SITES))
    return with_prizes(graph, rng)


def one_way_edges(seed):
    graph = nx.DiGraph(network(nx.DiGraph, SITES, seed, degree=150))
    assert graph.size() == SITES * (SITES - 1)
    return tso.Problem(graph, robots=mixed_team([5, 6]), reward="multi-visit")


def risky_sites_on_the_globe(seed):
    graph = points(seed, ("lat", "lon"))
    nx.set_node_attributes(graph, {3: 0.97, 7: 0.99}, "survival")
    nx.set_node_attributes(graph, {4: 0.95}, "rough")
    team = [tso.Robot(0), tso.Robot(0), tso.Robot(2, tso.ANYWHERE, survival_column="rough")]
    return tso.Problem(graph, robots=team, risk_per_distance=1e-7)


def risk_free(seed):
    return tso.Problem(points(seed), robots=[tso.Robot(0), tso.Robot(1, set(range(8)))], reward="multi-visit")


def random_tracks(problem, rng):
    tracks = []
    for trip in problem.trips:
        end = rng.choice(np.flatnonzero(trip.ends).tolist())
        inner = [site for site in rng.sample(range(SITES), 7) if site not in (trip.start, end)]
        tracks.append(tso.Track([trip.start, *inner, end]))
    return tracks


def stops_of(search, robot):
    stops = [state.start_of(search, robot)]
    while stops[-1].after != OFF:
        stops.append(state.following(search, stops[-1]))
        assert stops[-1].before == stops[-2].slot
    return stops


def tracks_of(search):
    routes = [[stop.site for stop in stops_of(search, robot)] for robot in range(len(search.budgets))]
    return [tso.Track(sites[:1] if sites[0] == sites[1] else sites) for sites in routes]


def any_stop(search, rng, robot):
    return rng.choice(stops_of(search, robot))


def measure_touched(search, recount):
    for robot in search.touched[: search.move.touched]:
        state.measure(search, robot, recount)


def insert(search, rng, robot, other):
    site = rng.randrange(SITES)
    if state.may_add(search, robot, site):
        state.insert(search, rng.choice(stops_of(search, robot)[:-1]), site)


def remove(search, rng, robot, other):
    if state.is_inner(stop := any_stop(search, rng, robot)):
        state.remove(search, stop)


def ruin_and_recreate(search, rng, robot, other):
    recreate.ruin(search, site := rng.randrange(SITES))
    removed = search.move.queued
    recreate.enqueue_near(search, site, 6)
    recreate.recreate(search, removed)


def graft(search, rng, robot, other):
    routes = [np.array([0, *rng.sample(range(1, SITES), size), 0]) for size in (3, 8)]
    search = search._replace(donor=plain.sites.graft.donor_stops(routes))
    any(plain.sites.graft.graft(search, rng.randrange(len(search.donor))) for _ in range(5))


def skip(search, rng, robot, other):
    search.move.tolerance, stops = np.inf, stops_of(search, robot)
    with mock.patch.object(plain.tuning, "MIN_SKIPPED", 1):
        reshape.skip(search, rng.choice(stops[:2]), rng.choice(stops[-2:]))


MOVES = {
    "graft": graft,
    "skip": skip,
    "insert": insert,
    "remove": remove,
    "ruin": lambda search, rng, a, b: recreate.ruin(search, rng.randrange(SITES)),
    "ruin anywhere": lambda search, rng, a, b: recreate.ruin_anywhere(search, a),
    "force": lambda search, rng, a, b: recreate.force(search, a, rng.randrange(SITES)),
    "ruin and recreate": ruin_and_recreate,
    "reverse": lambda s, rng, a, b: reshape.reverse(s, any_stop(s, rng, a), any_stop(s, rng, a)),
    "relocate": lambda s, rng, a, b: reshape.relocate(
        s, any_stop(s, rng, a), any_stop(s, rng, rng.choice([a, b]))
    ),
    "swap tails": lambda s, rng, a, b: reshape.swap_tails(s, any_stop(s, rng, a), any_stop(s, rng, b)),
    "cross": lambda s, rng, a, b: reshape.cross(s, any_stop(s, rng, a), any_stop(s, rng, b)),
    "move end": lambda search, rng, a, b: reshape.move_end(search, a, rng.randrange(SITES)),
    "substitute": lambda search, rng, a, b: substitute.substitute(search, rng.randrange(SITES)),
}


def layout(search):
    """What an undo must restore: every link, and the figures of the stops on routes."""
    routes = [stop for robot in range(len(search.budgets)) for stop in stops_of(search, robot)]
    figures = [
        (stop.site, stop.rank, stop.reach, *stop.leg.tolist(), *stop.spent.tolist()) for stop in routes
    ]
    return np.concatenate([search.stops["before"], search.stops["after"], figures, spent(search)], axis=None)
