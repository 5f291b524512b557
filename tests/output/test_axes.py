"""Drawing on matplotlib axes, as networkx and GeoPandas do."""

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot

import tso_framework as tso

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def job(across, up):
    graph = nx.Graph(free_travel=True)
    for name, (x, y) in {"home": (8.0, 60.0), "$a": (8.2, 60.0), "b$": (8.2, 60.1)}.items():
        graph.add_node(name, **{across: x, up: y})
    problem = tso.Problem(graph, start="home", min_survival=0.5, risk_per_distance=1e-6)
    return problem, problem.plan(problem.tracks([["home", "$a", "b$", "home"]]))


@pytest.mark.parametrize("names", [("x", "y"), ("lon", "lat")])
@pytest.mark.parametrize("own_axes", [True, False])
def test_a_map_lies_where_the_users_own_layers_do(names, own_axes):
    problem, plan = job(*names)
    given = pyplot.subplots(1, 2)[1][1] if own_axes else None
    ax = tso.plot(problem, plan, ax=given)
    assert given in (None, ax) and pyplot.get_fignums() == [ax.figure.number]
    ax.figure.canvas.draw()
    expected = ax.transData.transform([(8.0, 60.0), (8.2, 60.0), (8.2, 60.1), (8.0, 60.0)])
    route = next(line for line in ax.lines if "survival" in line.get_label())
    assert route.get_transform().transform(route.get_xydata()) == pytest.approx(expected, abs=0.01)
    assert next(text for text in ax.texts if text.get_text() == "1").xy == pytest.approx((8.2, 60.0))
    width, height = expected[2] - expected[0]
    assert width / height == pytest.approx(2 * (np.cos(np.radians(60.05)) if "lon" in names else 1), rel=1e-3)


def test_a_label_of_the_users_clears_the_color_bar():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_node_attributes(graph, {(x, y): {"x": x, "y": y} for x, y in graph})
    nx.set_edge_attributes(graph, 0.99, "survival")
    problem = tso.Problem(graph, start=(0, 0))
    ax = tso.plot(problem, problem.plan(problem.tracks([[(0, 0)]])), ax=pyplot.subplots()[1])
    label = ax.set_xlabel("Monday")
    ax.figure.canvas.draw()
    (bar,) = ax.child_axes
    assert label.get_window_extent().y1 < bar.get_tightbbox().y0


@pytest.mark.parametrize("inches", [None, 4])
def test_sites_in_the_corners_keep_their_names_and_numbers(inches):
    graph = nx.Graph(free_travel=True)
    corners = {"Well": (8.0, 60.0), "Mast": (8.2, 60.0), "Dam": (8.2, 60.1), "Barn": (8.0, 60.1)}
    graph.add_nodes_from((name, {"lon": lon, "lat": lat}) for name, (lon, lat) in corners.items())
    problem = tso.Problem(graph, start="Well")
    plan = problem.plan(problem.tracks([[*corners, "Well"]]))
    ax = tso.plot(problem, plan, ax=inches and pyplot.subplots(figsize=(inches, inches))[1])
    assert {*corners, "1", "2", "3", "N"} <= {text.get_text() for text in ax.texts}


def test_charts_take_and_return_axes_and_still_save_files(tmp_path):
    problem, plan = job("x", "y")
    simulation = tso.simulate(problem, plan, runs=100)
    simulation.plot(tmp_path / "chart.png")
    assert (tmp_path / "chart.png").stat().st_size and not pyplot.get_fignums()
    left, right = pyplot.subplots(1, 2)[1]
    assert simulation.plot(ax=right) is right
    assert (left.get_xlabel(), right.get_xlabel()) == ("", "reward")
    assert [ax.get_xlabel() for ax in simulation.plot().figure.axes] == ["reward", "robots lost, of 1"]
    sweep = tso.Sweep((), interrupted=False)
    assert sweep.plot(ax=left) is left and left.get_xlabel() == "expected robots lost"
    with pytest.raises(tso.InputError, match="ax must be matplotlib axes, not Figure"):
        tso.plot(problem, plan, ax=left.figure)
