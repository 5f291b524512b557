"""Open ground: how long preparing takes, how near the best the ways are, and what bending gains.

    python benchmarks/ground.py zones
    python benchmarks/ground.py raster

Each job has 500 made-up sites on 10 by 10 km. The reference for a way is Dijkstra's method on a lattice of
25 m with 48 directions, which shares no code with the planner.
"""

from __future__ import annotations

import itertools
import json
import math
import resource
import tempfile
import time
import warnings
from pathlib import Path

import click
import networkx as nx
import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

import tso_framework as tso

SIDE, CELLS, EVERY, REACH = 10_000, 2_000, 5, 4  # metres; of the raster; cells and steps of the lattice
CELL, RISK = SIDE / CELLS, 5e-6
TRANSFORM = rasterio.Affine(CELL, 0, 0, 0, CELL, 0)


def made_up_zones(folder: Path, random: np.random.Generator) -> tuple[Path, np.ndarray]:
    """200 polygons of 12 corners, of which two in five are no-go; and their rates, cell by cell."""
    features, rates = [], np.zeros((CELLS, CELLS))
    for centre in random.uniform(0, SIDE, (200, 2)):
        angles = (np.arange(12) + random.uniform(0, 0.8, 12)) * math.tau / 12
        radii = random.uniform(100, 350) * random.uniform(0.6, 1.2, (12, 1))
        shape = shapely.Polygon(centre + radii * np.column_stack([np.cos(angles), np.sin(angles)]))
        rate = math.inf if random.random() < 0.4 else 10 ** random.uniform(-5.3, -4)
        danger = {"no_go": True} if math.isinf(rate) else {"loss_rate": rate}
        features.append({"type": "Feature", "properties": danger, "geometry": shape.__geo_interface__})
        rates[rasterize([shape], rates.shape, transform=TRANSFORM, all_touched=True) > 0] += rate
    (path := folder / "zones.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return path, rates


def made_up_raster(folder: Path, random: np.random.Generator) -> tuple[Path, np.ndarray]:
    """Log-normal rates that vary over some 300 m."""
    field = ndimage.zoom(ndimage.gaussian_filter(random.normal(size=(200, 200)), 4), CELLS / 200)
    rates = 5e-6 * np.exp(field / field.std())
    profile = {"height": CELLS, "width": CELLS, "count": 1, "dtype": "float64", "transform": TRANSFORM}
    with rasterio.open(path := folder / "rates.tif", "w", driver="GTiff", **profile) as file:
        file.write(rates, 1)
    return path, rates


def lattice(rates: np.ndarray) -> sparse.csr_matrix:
    size, links = CELLS // EVERY, []
    points = np.indices((size, size), dtype=np.int32).reshape(2, -1)
    for step in itertools.product(range(REACH + 1), range(-REACH, REACH + 1)):
        if math.gcd(*step) == 1 and step > (0, 0):
            heads = points + np.array(step, dtype=np.int32)[:, None]
            inside = ((heads >= 0) & (heads < size)).all(axis=0)
            shares = (np.arange(count := 2 * EVERY * max(map(abs, step))) + 0.5) / count
            cells = (
                ((points[:, inside] + 0.5 + share * np.array(step)[:, None]) * EVERY) for share in shares
            )
            mean = sum(rates[tuple(at.astype(int))] for at in cells) / count
            cost = (mean + RISK) * math.hypot(*step) * EVERY * CELL
            links.append([cost, *(end[0, inside] * size + end[1, inside] for end in (points, heads))])
    cost, tails, heads = map(np.concatenate, zip(*links, strict=True))
    return sparse.csr_matrix((cost, (tails, heads)), shape=(size**2, size**2))


def solved(graph: nx.Graph, seconds: float, **limits: float) -> tuple[tso.Plan, float]:
    """A plan, and the seconds that went by before the search began."""
    began, searching = time.perf_counter(), []
    problem = tso.Problem(graph, start=0, robots=8, min_survival=0.8, risk_per_distance=RISK, **limits)
    plan = tso.solve(
        problem,
        time_limit=seconds,
        callback=lambda progress: progress.stage == "ground" and searching.append(time.perf_counter()),
    )
    return plan, max(searching, default=began) - began


@click.command(help=__doc__)
@click.argument("kind", type=click.Choice(["zones", "raster"]))
@click.option("--seconds", default=20.0, help="The time limit of each solve.")
@click.option("--seed", default=0)
def main(kind: str, seconds: float, seed: int) -> None:
    warnings.simplefilter("ignore", tso.TsoWarning)
    random, size = np.random.default_rng(seed), CELLS // EVERY
    with tempfile.TemporaryDirectory() as folder:
        path, rates = (made_up_zones if kind == "zones" else made_up_raster)(Path(folder), random)
        is_open = np.isfinite(rates[EVERY // 2 :: EVERY, EVERY // 2 :: EVERY]).ravel()
        places = random.choice(np.flatnonzero(is_open), 500, replace=False)
        points = (np.column_stack(np.divmod(places, size)[::-1]) + 0.5) * EVERY * CELL
        order = np.argsort(np.linalg.norm(points - SIDE / 2, axis=1))
        places, sites = places[order], nx.Graph(free_travel=True)
        sites.add_nodes_from((site, {"x": x, "y": y}) for site, (x, y) in enumerate(points[order]))
        plans = []
        for limits in ({}, {"max_length": 15_000.0}):
            began = time.perf_counter()
            graph = tso.read_network(sites, hazards=path, avoid=True)
            reading = time.perf_counter() - began
            plan, preparing = solved(graph, seconds, **limits)
            straight = solved(tso.read_network(sites, hazards=path), seconds / 2, **limits)[0]
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
            click.echo(
                f"{'range 15 km' if limits else 'no range'}: reading {reading:.1f} s, "
                f"preparing {preparing:.1f} s, peak {memory:.2f} GB; "
                f"value {plan.value:.1f}, against {straight.value:.1f} with straight moves"
            )
            plans.append(plan)
    flown = {
        move: math.log(alive[0] / alive[1])
        for route in plans[0].routes
        for move, alive in zip(itertools.pairwise(route.nodes), itertools.pairwise(route.alive), strict=True)
    }
    moves, links = list(flown)[:: len(flown) // 100 + 1], lattice(rates)
    best = [
        dijkstra(links, directed=False, indices=places[tail], limit=2 * flown[tail, head])[places[head]]
        for tail, head in moves
    ]
    excess = np.array([flown[move] for move in moves]) / best - 1
    click.echo(f"{len(moves)} moves over the reference: mean {excess.mean():+.2%}, worst {excess.max():+.2%}")


if __name__ == "__main__":
    main()
