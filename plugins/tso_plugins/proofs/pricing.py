"""The best relaxed route at given prizes, with memories that grow where routes cheat."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.compiled import announcing
from tso_plugins.proofs import labels
from tso_plugins.proofs.stops import Stops
from tso_plugins.proofs.work import Exhausted, WorkLimit

FIRST_MEMORY, MAX_MEMORY = 3, 14
MAX_LABELS = 6_000_000
MAX_TOUR = 2_000  # stops: only a cycle that costs next to nothing makes a longer one
SLICE = 5_000_000  # steps of the kernel between looks at the clock
KERNEL_STEPS = 300  # in a microsecond, about


class Tour(NamedTuple):
    """A relaxed route: its stops after the origin, and at each the last arc, the item and the reach."""

    stops: list[int]
    arcs: Ints
    items: Ints
    alive: Floats


class Pricer:
    """Prices the routes of one trip."""

    def __init__(self, stops: Stops) -> None:
        moves, size = stops.moves, len(stops.key)
        self._graph = labels.Graph(
            moves=moves,
            first=np.searchsorted(moves["tail"], np.arange(size + 1)),
            key=stops.key,
            memory=np.zeros((size, MAX_MEMORY), dtype=np.int64),
            remembered=np.zeros(size, dtype=np.int64),
            bit=np.zeros((size, size), dtype=np.int16),
            window=max(stops.budget, 1e-300) * (1 + 1e-9) / labels.WINDOWS,
            overlap=np.zeros((0, 0)),
        )
        self._room = min(MAX_LABELS // size, 1_000 * size)  # for labels at each stop
        for stop in range(size - 1):
            heads = moves["head"][self._graph.first[stop] : self._graph.first[stop + 1]]
            for key in stops.key[heads[:FIRST_MEMORY]].tolist():
                self._remember(stop, key)

    def memory(self, stop: int) -> Ints:
        """The keys that a stop remembers, in the order of their bits."""
        return self._graph.memory[stop, : self._graph.remembered[stop]]

    def price(self, prizes: np.ndarray, steps: WorkLimit) -> tuple[float, list[Tour]]:
        """A bound on any feasible route's prize, and some good tours, the best first."""
        state = self._settle(prizes, steps)
        finished = np.sort(state.finished[state.finished["score"] > 0], order="score")[::-1]
        return state.finished["score"].max(), [self._tour(state, last) for last in finished[:30]]

    def price_delivery(
        self, prizes: np.ndarray, cargo: float, home: Floats, steps: WorkLimit
    ) -> tuple[float, list[Tour]]:
        """The same for routes that earn their cargo and prizes only if they get to their end.

        ``home`` is the best chance of that from each stop without a further stop.
        """
        state, best = self._settle(prizes, steps), []
        for stop in np.flatnonzero(home * state.settled):
            settled = state.labels[stop, : state.settled[stop]]
            incomes = (settled["score"] + cargo) * settled["alive"] * home[stop]
            best += [(incomes[place], settled[place]) for place in np.argsort(-incomes)[:3]]
        best.sort(key=lambda found: -found[0])
        return best[0][0] if best else 0.0, [self._tour(state, last) for _, last in best[:30]]

    def set_overlap(self, overlap: Floats) -> None:
        """Lower each stop's prize by a share that depends on the remembered stops that came before it.

        It needs a column for every mask of `MAX_MEMORY` bits, and must not fall as a mask gains bits.
        """
        self._graph = self._graph._replace(overlap=overlap)

    def _settle(self, prizes: np.ndarray, steps: WorkLimit) -> labels.State:
        while True:
            state = self._start()
            status = labels.RUNNING
            while status == labels.RUNNING:
                before = state.progress["steps"][0]
                status = labels.advance(self._graph, prizes, state, SLICE)
                steps.spend(100 + (state.progress["steps"][0] - before) / KERNEL_STEPS)
            if status == labels.DONE:
                return state
            self._make_room(state)

    def _make_room(self, state: labels.State) -> None:
        """Forbid a cycle that costs next to nothing, if that is what filled the state, or else enlarge it."""
        crowded, size = state.settled.argmax(), len(state.settled)
        tour = self._tour(state, state.labels[crowded, state.settled[crowded] - 1])
        if len(tour.stops) > size and self.forbid_cycles(tour):
            return
        if self._room == MAX_LABELS // size:
            raise Exhausted
        self._room = min(8 * self._room, MAX_LABELS // size)

    def forbid_cycles(self, tour: Tour) -> bool:
        """Make the stops on each of a tour's cycles remember where it began. Return whether any could."""
        return sum(self.remember_along(key, between) for key, between in self._cycles(tour)) > 0

    def remember_along(self, key: int, stops: list[int]) -> bool:
        """Make some stops remember a key, if any of them does not yet and all of those have room."""
        lacking = [stop for stop in stops if not self._graph.bit[stop, key]]
        if not lacking or self._graph.remembered[lacking].max() >= MAX_MEMORY:
            return False
        for stop in lacking:
            self._remember(stop, key)
        return True

    def allows(self, tour: Tour) -> bool:
        """Whether each of a tour's cycles has a stop that forgets where it began."""
        return not any(self._graph.bit[between, key].all() for key, between in self._cycles(tour))

    def _cycles(self, tour: Tour) -> list[tuple[int, list[int]]]:
        cycles = []
        last_seen: dict[int, int] = {}
        for position, key in enumerate(self._graph.key[tour.stops].tolist()):
            if key in last_seen:
                cycles.append((key, tour.stops[last_seen[key] + 1 : position]))
            last_seen[key] = position
        return sorted(cycles, key=lambda cycle: len(cycle[1]))

    def _remember(self, stop: int, key: int) -> None:
        graph = self._graph
        if not graph.bit[stop, key]:
            graph.memory[stop, graph.remembered[stop]] = key
            graph.bit[stop, key] = 1 << graph.remembered[stop]
            graph.remembered[stop] += 1

    def _start(self) -> labels.State:
        graph, size = self._graph, len(self._graph.key)
        queue = np.empty(self._room * size // 4, labels.LABEL)
        queue[1] = (0.0, 1.0, 0.0, 0, -1, -1)
        return labels.State(
            labels=np.empty((size, self._room), labels.LABEL),
            settled=np.zeros(size, dtype=np.int64),
            taken=np.zeros(len(graph.moves), dtype=np.int64),
            best=np.full((size, 1 << graph.remembered.max()), -math.inf),
            queue=queue,
            finished=np.zeros(size, labels.LABEL),
            progress=np.array([(0, 1, 0)], labels.PROGRESS),
        )

    def _tour(self, state: labels.State, label: np.record) -> Tour:
        moves, alive = self._graph.moves, []
        taken: list[int] = []
        while label["move"] >= 0 and len(taken) < MAX_TOUR:
            taken.append(label["move"])
            alive.append(label["alive"])
            label = state.labels[moves["tail"][taken[-1]], label["parent"]]
        made = moves[taken[::-1]]
        return Tour(made["head"].tolist(), made["arc"], made["item"], np.array(alive[::-1]))


def load() -> None:
    """Compile the dynamic program, or load it from the cache."""
    nowhere = Stops(np.zeros(0, labels.MOVE), np.zeros(1, dtype=np.int64), 1.0, np.ones(1))
    with announcing():
        Pricer(nowhere).price(np.zeros(1, labels.PRIZE), WorkLimit(math.inf, tso.Effort()))
