"""One plugin of each kind."""

import math

import networkx as nx
import numpy as np

import tso_framework as tso


class Halving(tso.TableReward):
    """Each visit pays a share of the one before."""

    name = "halving"
    options = [tso.Option("share", float, 0.5, "What is left for the next visit.")]

    def increments(self, item, data):
        return [data.get("reward", 1) * self.share**visit for visit in range(3)]


class Root(tso.SetReward):
    """The square root of the reward reached."""

    name = "root"
    samples = 16

    def value(self, reached):
        return math.sqrt(sum(data.get("reward", 1) for data in reached.values()))


class Wary(tso.Linearizer):
    """Prefers what is safe to reach."""

    name = "wary"

    def linearize(self, trip, worth):
        return tso.Orienteering(trip, worth * trip.best_reach**2)


class Everything(tso.Oracle):
    """Tries every path."""

    name = "everything"

    def declines(self, problem):
        return "it takes paths only" if problem.revisit else None

    def solve(self, task, effort):
        trip, arcs = task.trip, task.trip.arcs
        best, waiting = trip.safest, [([trip.start], [], 0.0)]
        while waiting:
            if effort.is_over():
                return tso.Answer(best)
            nodes, edges, risk = waiting.pop()
            for arc in range(arcs.first[nodes[-1]], arcs.first[nodes[-1] + 1]):
                head, spent = int(arcs.head[arc]), risk + arcs.risk[arc]
                longer = [*nodes, head], [*edges, int(arcs.edge[arc])]
                if spent > trip.risk_budget:
                    continue
                if trip.ends[head] and not trip.violations(track := tso.Track(*longer)):
                    best = max(best, track, key=task.score)
                if head not in nodes:
                    waiting.append((*longer, spent))
        return tso.Answer(best, task.score(best))


class Again(tso.Improver):
    """Plans each robot again, given the others."""

    name = "again"

    def improve(self, greedy, tracks, effort):
        tracks = list(tracks)
        for robot in range(len(tracks)):
            reach = greedy.problem.reach(tracks)
            reach[robot] = 0
            tracks[robot] = greedy.best_step([robot], reach, effort.share(0.5)).track
            yield list(tracks)


class Total(tso.Bound):
    """No plan earns more than the whole table."""

    name = "total"
    order = 1

    def declines(self, problem):
        return "it needs a table" if problem.increments is None else None

    def prove(self, evidence, effort):
        return tso.Proof(float(np.sum(evidence.problem.increments)))


class Links(tso.Reader):
    """Lines such as 'a = b 95%'."""

    name = "links"

    def recognizes(self, source):
        return source.path.suffix == ".links"

    def read(self, source):
        lines = [line.split() for line in source.text.splitlines()]
        rows = source.tidy("edges", [(f"line {n}", {"survival": line[3]}) for n, line in enumerate(lines, 1)])
        source.note(f"read {len(rows)} links")
        return nx.Graph([(line[0], line[2], data) for line, (_, data) in zip(lines, rows)])


class Cards(tso.Writer):
    """A card for each robot."""

    name = "cards"
    suffixes = (".card",)
    options = [tso.Option("mark", str, " ", "What stands between two nodes.")]

    def check(self, problem, path):
        if len(problem.robots) > 9:
            raise tso.InputError("there are only nine cards")

    def paths(self, problem, path):
        return [path.with_stem(f"{path.stem}{number}") for number in range(len(problem.robots))]

    def write(self, plan, problem, path):
        for route, card in zip(plan.routes, self.paths(problem, path)):
            card.write_text(self.mark.join(map(str, route.nodes)))


@tso.hookimpl
def register_rewards():
    return [Halving, Root]


@tso.hookimpl
def register_linearizers():
    return [Wary]


@tso.hookimpl
def register_oracles():
    return [Everything]


@tso.hookimpl
def register_improvers():
    return [Again]


@tso.hookimpl
def register_bounds():
    return [Total]


@tso.hookimpl
def register_readers():
    return [Links]


@tso.hookimpl
def register_writers():
    return [Cards]
