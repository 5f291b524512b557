"""Each move of the site search against figures that the core computes afresh."""

import random

import numpy as np
import pytest
from pytest import approx

import tso_framework as tso
from kernels import (
    VARIANTS,
    afresh,
    found,
    ledger_reach,
    plain,
    spent,
    start,
)
from site_moves import (
    MOVES,
    SITES,
    layout,
    measure_touched,
    one_way_edges,
    points,
    random_tracks,
    reshape,
    risk_free,
    risky_sites_on_the_globe,
    state,
    stops_of,
    substitute,
    tracks_of,
)

pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # random numbers wrap round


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
    monkeypatch.setattr(reshape, "_is_worth_the_work", lambda *_: True)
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


@pytest.mark.parametrize("matrix", [False, True])
def test_a_run_that_seldom_measures_its_routes_keeps_exact_figures(matrix, monkeypatch):
    monkeypatch.setattr(plain.tuning, "STOPS_PER_UNMEASURED", 0.2)
    graph, rng, waited = points(2), random.Random(3), 0
    if matrix:  # one-way lengths, which the search reads in place
        graph.graph["length"] = np.random.default_rng(1).uniform(0.2, 0.6, (SITES, SITES)) * (
            1 - np.eye(SITES)
        )
    problem = tso.Problem(graph, start=0, robots=2, max_length=6)
    annealer = start(plain.sites.annealer.SiteAnnealer, problem, random_tracks(problem, rng), 3)
    annealer.borrow_from(random_tracks(problem, rng))
    search = annealer._search
    assert search.legs.table.shape[3] == 2 - matrix
    for _ in range(300):
        plain.sites.anneal._try_move(search, rng.randrange(SITES))
        tracks, waited = tracks_of(search), waited + search.unmeasured.any()
        assert search.run.value == approx(problem.value(tracks))
        assert spent(search)[:, 1] == approx([problem.trips[0].trace(track).length[-1] for track in tracks])
        one, other = rng.sample(range(len(stops := stops_of(search, 0))), 2)
        assert reshape._comes_before(search, stops[one], stops[other]) == (one < other)
    assert waited > 100
    assert annealer.best().value == approx(problem.plan(annealer.best().tracks).value)
