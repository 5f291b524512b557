"""Chao and OPLib files, which need no flags."""

import numpy as np
import pytest

import tso_framework as tso

CHAO = "n 4\nm 2\ntmax 10.5\n0.0\t0.0\t0\n3.0\t4.0\t7\n3.0\t-9.0\t50\n6.0\t0.0\t0\n"
MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


def oplib(size, rule, sections):
    scores = "".join(f"{node} {10 * node}\n" for node in range(1, size + 1))
    return (
        f"NAME: x\nTYPE : OP\nDIMENSION: {size}\nCOST_LIMIT : 8\nEDGE_WEIGHT_TYPE : {rule}\n{sections}\n"
        f"NODE_SCORE_SECTION\n{scores}DEPOT_SECTION\n2\n-1\nEOF\n"
    )


def listed(layout, numbers):
    return oplib(4, "EXPLICIT", f"EDGE_WEIGHT_FORMAT: {layout} \nEDGE_WEIGHT_SECTION\n{numbers}")


@pytest.mark.parametrize(
    "text",
    [CHAO, CHAO.replace(" ", ";").replace("\t", ";"), CHAO.replace("\t", ";").replace(".", ",")],
)
def test_chao_brings_its_own_mission(save, text):
    problem = tso.read_scenario(save("p.txt", text)).problem()
    assert problem.robots == (tso.Robot("0", "3", max_length=10.5),) * 2
    plan = problem.plan(problem.tracks([["0", "1", "3"], ["0", "3"]]))
    assert (plan.value, plan.routes[0].length) == (7, 10)


def test_flags_override_a_benchmark(save):
    problem = tso.read_scenario(save("p.txt", CHAO), robots=1, max_length=30).problem()
    assert problem.robots == (tso.Robot("0", "3", max_length=30),)


@pytest.mark.parametrize(
    ("rule", "one", "other", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # a half rounds up
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("MAN_2D", "0 0", "1.3 -1.3", 3),
        ("MAN_3D", "0 0 0", "1 2 3", 6),
        ("MAX_2D", "0 0", "1.2 -3.6", 4),
        ("MAX_3D", "0 0 0", "1 2 5", 5),
        ("ATT", "0 0", "6 8", 4),
        ("GEO", "0 0", "0 -1.50", 205),  # 1 degree 50 minutes on the equator are 204.1 km
        ("GEO", "16.47 96.10", "16.47 94.44", 153),
        ("XRAY1", "359 0 0", "1 1 1", 200),
        ("XRAY2", "0 0 0", "1 3 1", 200),
    ],
)
def test_distance_rules(save, rule, one, other, distance):
    graph = tso.read_network(save("p.oplib", oplib(2, rule, f"NODE_COORD_SECTION\n2 {other}\n1 {one}")))
    assert graph.graph["length"].tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5\n2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layouts(save, layout, numbers):
    assert (tso.read_network(save("p.txt", listed(layout, numbers))).graph["length"] == MATRIX).all()


def test_a_closed_route_earns_the_depots_score(save):
    problem = tso.read_scenario(save("p.oplib", listed("UPPER_ROW", "1 2 3 4 5 6"))).problem()
    assert problem.robots == (tso.Robot("2", max_length=8),)
    assert problem.plan(problem.tracks([["2", "1", "3", "2"]])).value == 60


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHAO[:-10], "line 1: n is 4, but 3 points follow"),
        (CHAO.replace("\t7", "\t-7"), "line 5: score '-7' is not between"),
        (CHAO.replace("\t7", ""), "line 5: expected x, y and a score"),
        (listed("UPPER_ROW", "1 2 3"), "has 3 numbers, but UPPER_ROW for 4 nodes takes 6"),
        (listed("UPPER_ROW", "1 2 3 4 5 nan"), "line 8: weight 'nan' is not a number"),
        (listed("FUNCTION", "1"), "'FUNCTION' is none of"),
        (oplib(2, "SPECIAL", ""), "'SPECIAL' is none of"),
        (oplib(2, "ATT", "NODE_COORD_SECTION\n1 0 0"), "lacks node 2 of 2"),
        (oplib(2, "ATT", "NODE_COORD_SECTION\n1 0 0\n1 0 0"), "line 8: node 1 is a duplicate"),
        (oplib(2, "ATT", "").replace("COST_LIMIT", "CAPACITY"), "has no COST_LIMIT"),
        ("DIMENSION: 999999999\n", "more than 10,000 nodes"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_files(save, text, message):
    with pytest.raises(tso.InputError, match=message):
        tso.read_network(save("p.txt", text))


WINDOWS = "4 1 2 1\n0 200\n0 0.00 0.00 0 0 0 0 0 50\n1 1 1 5 10 1 1 1 7 9\n2 3 4 2 30 1 2 1 2 0 20\n"
SOLOMON = (
    "C1\n\nVEHICLE\nNUMBER CAPACITY\n25 200\n\nCUSTOMER\nCUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE "
    "SERVICE TIME\n\n0 0 0 0 0 50 0\n1 1 1 10 7 9 5\n2 3 4 30 0 20 2\n"
)


@pytest.mark.parametrize(
    ("text", "first"), [(WINDOWS, 1.4), (SOLOMON, 1.4), (WINDOWS.replace("1 1 1 5", "1 1 1.01 5"), 1.42)]
)
def test_time_window_files(save, text, first):
    problem = tso.read_scenario(save("c.txt", text), robots=2).problem()
    assert problem.robots == (tso.Robot("0", speed=1, max_duration=50),) * 2
    plan = problem.plan(problem.tracks([["0", "1", "2", "0"], ["0"]]))
    second = 3.6 if first == 1.4 else 3.59
    assert plan.value == 40
    assert plan.routes[0].arrive == pytest.approx((0, first, 12 + second, 19 + second))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 1 2 1", "4 1 3 1", "line 1: expected a depot and 3 sites, but 3 points follow"),
        (" 0 20\n", " 0\n", "line 5: expected an id"),
        ("7 9", "9 7", "line 4: the window closes before it opens"),
    ],
)
def test_bad_time_window_files(save, old, new, message):
    with pytest.raises(tso.InputError, match=message):
        tso.read_network(save("c.txt", WINDOWS.replace(old, new)))
