"""Each move of the site search against figures that the core computes afresh."""

import random

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import tso_framework as tso
from kernels import (
    VARIANTS,
    afresh,
    found,
    ledger_reach,
    mixed_team,
    network,
    plain,
    spent,
    start,
    with_prizes,
)

state, recreate, reshape = plain.sites.state, plain.sites.recreate, plain.sites.reshape
substitute, OFF = plain.sites.substitute, plain.sites.stops.OFF
SITES = 14
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # random numbers wrap round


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


MOVES = {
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


def check_indexes(problem, search):
    """The ledger holds the core's reach, and the visitors are the routes' stops."""
    assert ledger_reach(search.ledger) == approx(found(problem, tracks_of(search)))
    visitors = [
        (site, state.visitor(search, site, entry))
        for site in range(SITES)
        for entry in range(search.visitors.counts[site])
    ]
    stops = [stop for robot in range(len(search.budgets)) for stop in stops_of(search, robot)[1:]]
    assert sorted((site, stop.robot, stop.slot) for site, stop in visitors) == sorted(
        (stop.site, stop.robot, stop.slot) for stop in stops
    )


def layout(search):
    """What an undo must restore: every link, and the figures of the stops on routes."""
    routes = [stop for robot in range(len(search.budgets)) for stop in stops_of(search, robot)]
    figures = [
        (stop.site, stop.rank, stop.reach, *stop.leg.tolist(), *stop.spent.tolist()) for stop in routes
    ]
    return np.concatenate([search.stops["before"], search.stops["after"], figures, spent(search)], axis=None)


KINDS = [
    *((make, "table") for make in (one_way_edges, risky_sites_on_the_globe, risk_free)),
    *((one_way_edges, variant) for variant in VARIANTS if variant != "table"),
    (risk_free, "targets"),
]


@pytest.mark.parametrize(
    ("move", "make", "variant"),
    [(move, *kind) for move in MOVES for kind in KINDS if move != "substitute" or "targets" in kind[1]],
)
def test_a_move_keeps_exact_figures_and_can_be_undone(move, make, variant, monkeypatch):
    for module in (reshape, substitute):
        monkeypatch.setattr(module, "is_promising", lambda search, added: True)
    problem, rng, changes = VARIANTS[variant](make(1)), random.Random(2), 0
    search = start(plain.sites.annealer.SiteAnnealer, problem, random_tracks(problem, rng), 3)._search
    for trial in range(40 if variant == "table" else 20):
        before, value, routes = layout(search), search.run.value, [list(t.nodes) for t in tracks_of(search)]
        state.begin_move(search)
        MOVES[move](search, rng, *rng.sample(range(len(problem.robots)), 2))
        true_value, true_spent = afresh(problem, tracks := tracks_of(search))
        has_changed = routes != [list(track.nodes) for track in tracks]
        assert spent(search) == approx(true_spent, abs=1e-8)
        assert search.move.checksum != 0 or not has_changed
        if is_measured := trial % 4 > 0:  # a hopeless move is undone without being measured
            measure_touched(search, True)
            assert search.run.value == approx(true_value)
            check_indexes(problem, search)
        if trial % 4 < 3:
            state.undo(search)
            if is_measured:
                measure_touched(search, False)
            search.run.value = value
            assert layout(search) == approx(before)
            check_indexes(problem, search)
        changes += has_changed
    assert changes >= 2


@pytest.mark.parametrize("deliver", [False, True])
@pytest.mark.parametrize("move", ["insert", "remove"])
def test_the_estimate_of_an_edit_is_close_before_the_route_is_measured(move, deliver):
    problem = tso.Problem(points(4), start=0, robots=2, risk_per_distance=0.05, deliver=deliver)
    rng = random.Random(5)
    for _ in range(25):
        search = start(plain.sites.annealer.SiteAnnealer, problem, random_tracks(problem, rng), 3)._search
        state.begin_move(search)
        MOVES[move](search, rng, 0, 1)
        error = search.run.value + search.move.estimate - afresh(problem, tracks_of(search))[0]
        assert abs(error) <= 0.1 * abs(search.move.estimate) + 1e-9
        assert abs(error) <= search.move.margin + 1e-9


@pytest.mark.parametrize("move", ["insert", "remove", "ruin and recreate", "substitute"])
def test_without_risk_an_edit_knows_what_its_looks_are_worth(move):
    problem, rng = VARIANTS["targets"](risk_free(1)), random.Random(5)
    search = start(plain.sites.annealer.SiteAnnealer, problem, random_tracks(problem, rng), 3)._search
    for _ in range(25):
        state.begin_move(search)
        MOVES[move](search, rng, 1, 0)
        assert search.run.value == approx(afresh(problem, tracks_of(search))[0])


@pytest.mark.parametrize("move", ["reverse", "relocate", "swap tails", "cross"])
def test_a_reshaping_move_predicts_its_penalty(move, monkeypatch):
    predicted = []
    monkeypatch.setattr(reshape, "is_promising", lambda search, added: predicted.append(added) is None)
    problem, rng = tso.Problem(points(6), start=0, robots=2, risk_per_distance=0.1), random.Random(7)
    tracks = [tso.Track([0, *range(1, 7), 0]), tso.Track([0, *range(7, SITES), 0])]
    search = start(plain.sites.annealer.SiteAnnealer, problem, tracks, 3)._search
    limits, weights, prices = np.array([0.3, 3.5]), np.array([2.0, 0.5]), np.array([[7.0, 1.0], [3.0, 2.0]])
    search.budgets["limit"], search.budgets["weights"] = tuple(limits), tuple(weights)
    search.budgets["excess_price"], search.budgets["spending_price"] = prices.T

    def penalty():
        costs = afresh(problem, tracks_of(search))[1]
        return np.maximum(costs - limits, 0) @ weights @ prices[:, 0] + costs @ weights @ prices[:, 1]

    before = penalty()
    for _ in range(40):
        state.begin_move(search)
        if MOVES[move](search, rng, *rng.sample(range(2), 2)):
            assert predicted[-1] == approx(penalty() - before, abs=1e-9)
        state.undo(search)
    assert len(predicted) >= 10
