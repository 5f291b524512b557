"""Expected information about a Gaussian-process field, over sampled robot losses.

Most missions differ from the one without losses in a few measurements. So the field is conditioned on
all planned measurements once, and each sampled mission takes its missing ones out again.
"""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints

FRESH = 16  # times as many samples for the reported value as for the search
LEAST_FRESH = 2  # likewise, where missions lose so many measurements that the usual number would take long
FRESH_WORK = 4e9  # missions times the cube of the sites that lack a measurement: about half a second

# On matrices this small, threads cost far more than they gain.
_one_thread = functools.partial(ThreadpoolController().limit, limits=1, user_api="blas")


class Prior(NamedTuple):
    """The field before any measurement: each site's position, variance and noise, and their correlation."""

    points: Floats
    variance: Floats
    noise: Floats
    length_scale: float
    kernel: Callable[[Floats], Floats]

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        """The covariance between two lists of sites."""
        correlation = self.kernel(cdist(self.points[rows], self.points[columns]) / self.length_scale)
        return correlation * np.sqrt(np.outer(self.variance[rows], self.variance[columns]))


class Field(tso.Objective):
    """The expected information that a team's measurements give about a field.

    Parameters
    ----------
    samples
        How many missions `value` and `worth` average over: always the same ones, so that plans compare
        without noise.
    """

    def __init__(self, prior: Prior, samples: int) -> None:
        self.prior, self._samples = prior, samples
        self._luck = np.zeros((0, samples))
        self._worth_seconds = 0.0  # what the last worths on all samples took

    def value(self, reach: Floats) -> float:
        return float(self.payoffs(self._usual_visits(reach)).mean())

    def worth(self, reach: Floats) -> Floats:
        visits = self._usual_visits(reach)
        with _one_thread():
            outcomes = _variances(self.prior, visits)
            return np.sum([share * np.log1p(left / self.prior.noise) / 2 for share, left in outcomes], axis=0)

    def worth_within(self, reach: Floats, robot: int, seconds: float) -> Floats:
        """If the samples would take too long, one mission with the mean number of visits stands for them."""
        if self._worth_seconds <= seconds:
            began, worth = time.perf_counter(), self.worth(reach)
            self._worth_seconds = time.perf_counter() - began
            return worth
        visits = reach.sum(axis=0)
        with _one_thread():
            left = _BestCase(self.prior, visits, everywhere=True).variance(visits)
        return np.log1p(left / self.prior.noise) / 2

    def estimate(self, reach: Floats) -> tuple[float, float | None]:
        gains = self.payoffs(self._fresh_visits(reach))
        return float(gains.mean()), float(gains.std(ddof=1) / np.sqrt(len(gains)))

    def share_left(self, reach: Floats, points: Floats) -> Floats:
        """At any points, the share of the prior variance that is expected to remain after the mission."""
        prior, ones = self.prior, np.ones(len(points))
        wider = prior._replace(
            points=np.vstack([prior.points, points]),
            variance=np.append(prior.variance, ones),
            noise=np.append(prior.noise, ones),
        )
        visits = np.pad(self._fresh_visits(reach), ((0, 0), (0, len(points))))
        with _one_thread():
            left = sum(share * variance for share, variance in _variances(wider, visits))
        return np.minimum(left, 1.0)[-len(points) :]

    def payoffs(self, visits: Ints) -> Floats:
        gains = np.empty(len(visits))
        with _one_thread():
            best = _BestCase(self.prior, visits.max(axis=0, initial=0), everywhere=False)
            for missions in _equal_rows(visits):
                gains[missions] = best.information(visits[missions[0]])
        return gains

    def _usual_visits(self, reach: Floats) -> Ints:
        if len(luck := self._luck) != len(reach):
            luck = self._luck = _even_luck(len(reach), self._samples)
        return _visits(reach, luck)

    def _fresh_visits(self, reach: Floats) -> Ints:
        lacking = (1 - np.prod(reach, axis=0, where=reach > 0)).sum()
        count = int(
            np.clip(FRESH_WORK / (1 + lacking**3), LEAST_FRESH * self._samples, FRESH * self._samples)
        )
        return _visits(reach, np.random.default_rng([1, 1]).random((len(reach), count)))


class _BestCase:
    """The field after ``visits`` measurements at each site, and after any part of them.

    Variances are kept for the measured sites only, which is enough for `information`, or ``everywhere``.
    """

    def __init__(self, prior: Prior, visits: Ints | Floats, everywhere: bool) -> None:
        self._sites = sites = np.flatnonzero(visits)
        self._visits, self._noise = visits[sites], prior.noise[sites]
        columns = np.arange(len(visits)) if everywhere else sites
        own = np.searchsorted(columns, sites)
        covariance, weights = prior.covariance(sites, columns), np.sqrt(self._visits / self._noise)
        factor = _factor(covariance[:, own], weights, +1)
        explained = _whiten(factor, weights, covariance)
        self._information = np.log(factor.diagonal()).sum()
        self._covariance = covariance - (explained[:, own] if everywhere else explained).T @ explained
        self._among_sites = self._covariance[:, own] if everywhere else self._covariance
        self._variance = prior.variance[columns] - (explained**2).sum(axis=0)

    def _take_out(self, visits: Ints | Floats) -> tuple[Ints, Floats, Floats]:
        """The sites that lack measurements, the root of the precision that they lack, and its factor."""
        lacking = self._visits - visits[self._sites]
        short = np.flatnonzero(lacking)
        weights = np.sqrt(lacking[short] / self._noise[short])
        return short, weights, _factor(self._among_sites.take(short, 0).take(short, 1), weights, -1)

    def information(self, visits: Ints) -> float:
        if not visits.any():
            return 0.0
        return float(self._information + np.log(self._take_out(visits)[2].diagonal()).sum())

    def variance(self, visits: Ints | Floats) -> Floats:
        short, weights, factor = self._take_out(visits)
        regained = (_whiten(factor, weights, self._covariance[short]) ** 2).sum(axis=0)
        return np.maximum(self._variance + regained, 0.0)


def _variances(prior: Prior, visits: Ints) -> Iterator[tuple[float, Floats]]:
    """For each distinct mission, its share of the samples and the variance that it leaves at each site."""
    best = _BestCase(prior, visits.max(axis=0, initial=0), everywhere=True)
    for missions in _equal_rows(visits):
        yield len(missions) / len(visits), best.variance(visits[missions[0]])


def _factor(covariance: Floats, weights: Floats, sign: int) -> Floats:
    """The Cholesky factor of ``I + sign * W @ covariance @ W``, where W has ``weights`` on its diagonal."""
    matrix = covariance * weights
    matrix *= sign * weights[:, None]
    matrix.flat[:: len(weights) + 1] += 1.0
    return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False) if len(weights) else matrix


def _whiten(factor: Floats, weights: Floats, covariance: Floats) -> Floats:
    if len(weights) == 0:
        return covariance
    return solve_triangular(factor, weights[:, None] * covariance, lower=True, check_finite=False)


def _even_luck(robots: int, samples: int) -> Floats:
    """A Latin hypercube with one row per robot: evenly spread draws lower the error."""
    luck = np.tile((np.arange(samples) + 0.5) / samples, (robots, 1))
    return np.random.default_rng(0).permuted(luck, axis=1)


def _visits(reach: Floats, luck: Floats) -> Ints:
    """How many robots reach each site in each mission. A robot gets as far as its luck is below its reach."""
    visits = np.zeros((luck.shape[1], reach.shape[1]), dtype=np.int64)
    for row, draws in zip(reach, luck, strict=True):
        sites = np.flatnonzero(row)
        visits[:, sites] += draws[:, None] < row[sites]
    return visits


def _equal_rows(visits: Ints) -> list[list[int]]:
    groups: dict[bytes, list[int]] = {}
    for mission, row in enumerate(visits):
        groups.setdefault(row.tobytes(), []).append(mission)
    return list(groups.values())
