"""The HTML report, in a real browser."""

import http.server
import shutil
import threading

import attrs
import networkx as nx
import pyproj
import pytest
from matplotlib.image import imsave
from playwright.sync_api import sync_playwright

import tso_framework as tso
from tso_plugins.rewards.targets import TargetsReward
from tso_plugins.writers.report import ReportWriter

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


def cells(page, rows):
    return [row.locator("td").all_inner_texts() for row in page.locator(rows).all()]


def test_the_briefing_has_stops_times_and_what_is_required(show, detour):
    page = show(*detour)
    assert cells(page, ".stops tbody tr") == [
        ["start", "Base", "", "0:00:00", "0 m", "100.0%"],
        ["1", "Dam\nrequired; waits 0:00:46; works 0:01:00", "0:01:44", "0:03:30", "1.04 km", "99.0%"],
        ["end", "Base", "0:05:14", "", "2.07 km", "98.0%"],
    ]
    assert cells(page, "#duties tr") == [["Dam", "99.0%"]]
    lane, work = (page.locator(f"#timeline .{kind}").bounding_box() for kind in ("travel", "work"))
    shares = (work["x"] - lane["x"]) / lane["width"], work["width"] / lane["width"]
    assert shares == pytest.approx((150 / 314, 60 / 314), abs=0.01)
    page.click(".stops tbody tr:nth-child(2)")
    assert page.inner_text("#tip").startswith("Dam\n")


def test_the_map_has_zones_names_north_and_a_true_scale(show, detour):
    page = show(*detour)
    texts = set(page.locator("#overlay text").all_text_contents())
    assert {"Base", "Dam", "Barn", "1", "N", "<b>Heliport: no-go", "Plume: 39.3% loss per km"} <= texts
    assert page.get_attribute(".arrows", "d")
    for _ in range(2):
        bar = page.locator("#scale-bar").evaluate("bar => bar.getBBox().width")
        metres = float(page.text_content("#scale-text").removesuffix(" m"))
        assert (along_route(page, 0.5)[0] - along_route(page, 0)[0]) / bar * metres == pytest.approx(
            1000, abs=3
        )
        page.click("#zoom-in")
    page.click("#fit")
    x, y = along_route(page, 0.25)
    page.mouse.move(x, y - 100)
    assert page.inner_text("#tip") == "<b>Heliport: no-go"


def test_the_page_fits_a_phone_and_prints_whole(show, village, planned):
    walk = ["home", *["mill", "farm"] * 200, "home"]
    village.nodes["mill"].update(name="Mill" * 30, service_time=5)
    page = show(*planned(village, [walk], revisit=True, speed=0.5, start_time="23:00"))
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.querySelector('.route').getBoundingClientRect().right < 360")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".directions tr").count() == 0  # too long to show unasked
    assert page.pdf().count(b"/Type /Page\n") > 6
    assert page.locator(".directions tr").count() > 400 and not page.is_visible(".directions table")


class Tiles(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(200)
        self.end_headers()
        imsave(self.wfile, [[0]], format="png")

    def log_message(self, *_):
        pass


@pytest.fixture
def tile_server():
    with http.server.HTTPServer(("127.0.0.1", 0), Tiles) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("system", [4326, 32633])  # in the second, north is 5° off the top
def test_a_background_is_fetched_only_on_request_and_lies_true(
    browser, tile_server, planned, tmp_path, system
):
    graph = nx.Graph(free_travel=True, crs=system)
    project = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform
    for name, place in {"a": (8, 47), "b": (8.03, 47.02)}.items():
        graph.add_node(name, **dict(zip("xy", project(*place), strict=True)))
    problem, plan = planned(graph, [["a", "b", "a"]])
    tiles = f"http://127.0.0.1:{tile_server.server_port}/{{z}}/{{x}}/{{y}}.png"
    (path,) = tso.export_plan(plan, tmp_path / "a.html", problem, ReportWriter(tiles=tiles, credit=MARKUP))
    with browser.new_page() as page:
        page.goto(path.as_uri())
        page.click("#zoom-out")
        assert tile_server.asked == [] and page.locator("#tiles image").count() == 0
        with page.expect_response(lambda response: response.ok):
            page.check("#background")
        assert page.inner_text("#credit") == MARKUP
        zoom = int(tile_server.asked[0].split("/")[1])
        east, north = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(8, 47)
        (x, across), (y, down) = (
            divmod((0.5 + part / 40_075_016.686) * 2**zoom, 1) for part in (east, -north)
        )
        tile = page.locator(f'#tiles image[href$="/{zoom}/{x:.0f}/{y:.0f}.png"]')
        script = "(tile, at) => new DOMPoint(...at).matrixTransform(tile.getScreenCTM()).toJSON()"
        found = tile.evaluate(script, [256 * across, 256 * down])
        assert [found["x"], found["y"]] == pytest.approx(along_route(page, 0), abs=0.5)
        north = page.locator("#north").evaluate("arrow => Math.asin(arrow.getCTM().b) * 180 / Math.PI")
        assert north == pytest.approx(0 if system == 4326 else 5.1, abs=0.1)


@pytest.mark.parametrize("tiles", ["osm", "https://{s}.a/{z}/{x}/{y}", "https://a; script-src */{z}/{x}/{y}"])
def test_a_bad_address_of_tiles_is_refused(village, planned, tmp_path, tiles):
    problem, plan = planned(village)
    with pytest.raises(tso.InputError, match="tiles must be an address"):
        tso.export_plan(plan, tmp_path / "a.html", problem, ReportWriter(tiles=tiles))
