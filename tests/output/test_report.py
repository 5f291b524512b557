"""The HTML report, in a real browser."""

import shutil

import attrs
import networkx as nx
import pytest
from playwright.sync_api import sync_playwright

import tso_framework as tso
from tso_plugins.rewards.targets import TargetsReward

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")
MARKUP = "</script><img src=x onerror=\"document.title='run'\"><!--$data"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report offline. Afterwards, insists that it fetched nothing and raised no error."""
    page, path, events = browser.new_page(offline=True), tmp_path / "report.html", []
    for event in ("pageerror", "console", "request"):
        page.on(event, lambda what: events.append(getattr(what, "url", what)))

    def load(problem, plan):
        tso.export_plan(plan, path, problem)
        page.goto(path.as_uri())
        return page

    yield load
    page.close()
    assert events == [path.as_uri()]


def along_route(page, share):
    """Where on the screen the first route is after a share of its length."""
    script = """(route, share) => {
        const point = route.getPointAtLength(share * route.getTotalLength());
        const {x, y} = point.matrixTransform(route.getScreenCTM());
        return [x, y];
    }"""
    return page.locator(".route").first.evaluate(script, share)


def test_figures_shading_and_switches(show, village, planned):
    problem, plan = planned(village, min_survival=0.8)
    page = show(problem, attrs.evolve(plan, upper_bound=3.1234512, bound_method="reachable"))
    assert "3.12346 (reachable)" in page.inner_text("#figures")
    none_lost = page.locator("#losses tr").first.locator("td").nth(2).inner_text()
    assert float(none_lost.rstrip("%")) == pytest.approx(100 * 0.84645**2, abs=2)
    assert page.locator("#shading path").count() >= 3

    def shown():
        return page.locator(".route").evaluate_all(
            "all => all.map(r => getComputedStyle(r).display != 'none')"
        )

    page.get_by_label("robot 2").uncheck()
    assert shown() == [True, False, True]
    page.click("#none")
    assert shown() == [False] * 3
    page.click("#all")
    assert shown() == [True] * 3


def test_pan_zoom_and_hover(show, village, planned):
    page = show(*planned(village, min_survival=0.8))
    start, lane = along_route(page, 0), along_route(page, 0.12)
    page.mouse.move(*lane)
    assert "Mill Lane" in page.inner_text("#tip") and "reached: 99.8%" in page.inner_text("#tip")

    page.mouse.down()
    page.mouse.move(lane[0] + 50, lane[1] - 80)
    page.mouse.up()
    assert along_route(page, 0) == pytest.approx([start[0] + 50, start[1] - 80], abs=1)

    width = page.locator(".route").first.bounding_box()["width"]
    page.mouse.wheel(0, -300)
    page.wait_for_function(
        f"() => document.querySelector('.route').getBoundingClientRect().width > {1.5 * width}"
    )
    assert along_route(page, 0.12) == pytest.approx([lane[0] + 50, lane[1] - 80], abs=2)

    page.click("#fit")
    assert along_route(page, 0) == pytest.approx(start, abs=1)
    page.mouse.move(*start)
    assert page.inner_text("#tip").startswith("home\n")


def test_names_stay_text(show, village):
    problem = tso.Problem(
        nx.relabel_nodes(village, {"home": MARKUP}), robots=[tso.Robot(MARKUP, name=MARKUP)]
    )
    page = show(problem, tso.evaluate(problem, [[MARKUP, "mill", MARKUP]]).plan)
    page.mouse.move(*along_route(page, 0))
    assert MARKUP in page.inner_text("#tip") and MARKUP in page.inner_text("#robots")
    assert (page.title(), page.locator("img").count()) == ("Mission plan", 0)


def test_targets_and_footprints(show, village, planned):
    village.graph["targets"] = {MARKUP: {"lon": 8.0, "lat": 47.0}, "mast": {"lon": 8.0, "lat": 47.004}}
    reward = TargetsReward(radius=30, detection=0.5)
    page = show(*planned(village, [["home", "mill", "farm", "home"]], reward=reward, deliver=True))
    page.mouse.move(*along_route(page, 0))
    assert page.inner_text("#tip").splitlines()[:2] == [MARKUP, "Chance of being found and delivered: 42.3%"]
    assert page.locator(".footprint").is_visible()
    page.click("#none")
    assert not page.locator(".footprint").is_visible()
