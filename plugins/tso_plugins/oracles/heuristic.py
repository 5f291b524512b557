"""The heuristic oracle."""

from __future__ import annotations

import numpy as np

import tso_framework as tso


class HeuristicOracle(tso.Oracle):
    """Randomised greedy walks; proves nothing."""

    name = "heuristic"

    def solve(self, task: tso.Orienteering, effort: tso.Effort) -> tso.Answer:
        trip, arcs, random = task.trip, task.trip.arcs, np.random.default_rng(effort.seed)
        best = trip.safest
        for _ in range(30):
            nodes, edges, risk, length, prizes = [trip.start], [], 0.0, 0.0, task.prizes.copy()
            for _ in range(3 * len(prizes)):
                out = np.arange(arcs.first[nodes[-1]], arcs.first[nodes[-1] + 1])
                out = out[risk + arcs.risk[out] + trip.to_end("risk")[arcs.head[out]] <= trip.risk_budget]
                out = out[
                    length + arcs.length[out] + trip.to_end("length")[arcs.head[out]] <= trip.length_budget
                ]
                if not trip.revisit:
                    out = out[~np.isin(arcs.head[out], nodes[1:])]
                if len(out) == 0:
                    break
                items = trip.items_of(arcs.head[out], arcs.edge[out])
                appeal = (prizes[items] + 1e-6) / (arcs.risk[out] + 1e-6 * (1 + arcs.length[out]))
                pick = (appeal * random.random(len(out))).argmax()
                arc, prizes[items[pick]] = out[pick], 0.0
                nodes.append(arcs.head[arc])
                edges.append(arcs.edge[arc])
                risk, length = risk + arcs.risk[arc], length + arcs.length[arc]
                track = tso.Track(nodes, edges)
                if (
                    trip.ends[nodes[-1]]
                    and not trip.violations(track)
                    and task.score(track) > task.score(best)
                ):
                    best = track
            if effort.is_over():
                break
        return tso.Answer(best)
