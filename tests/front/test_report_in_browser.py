"""The report as a reader uses it, in headless Chromium, with tiles from a server of the test's."""

import io
import math
import os
import re
import shutil
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image, ImageDraw

import jaxvrp
from jaxvrp import Plan, Problem
from tests.front import test_outputs
from tests.front.test_outputs import SCRIPT
from tests.reports import on_the_grid, town_day

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
# The depot is in the middle, and the stops are 0.01 degrees, or 1112 m, north and south of it.
CROSS = Problem(
    names=["yard", "north", "south"],
    coordinates=[(5, 52), (5, 52.01), (5, 51.99)],
    geographic=True,
    details={"notes": ["", "ring twice", "Café"]},
)
CROSS_PLAN = jaxvrp.check(CROSS, [[1], [2]])
MAGENTA = 255, 0, 255


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which(os.environ.get("JAXVRP_CHROMIUM", "chromium"))):
        pytest.skip("Chromium is not on the PATH, and JAXVRP_CHROMIUM does not name it")
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def show(browser, tmp_path):
    """Open a report. It must raise no error, and without tiles it must ask for nothing."""
    pages, surprises = [], []

    def open_report(problem, plan, device=None, **options):
        jaxvrp.plot(path := tmp_path / "report.html", problem, plan, **options)
        pages.append(page := browser.new_page(**device or {}))
        page.set_default_timeout(120_000)
        page.on("pageerror", surprises.append)
        if "tiles" not in options:
            page.on("console", surprises.append)
            page.on("request", lambda own: own.url == path.as_uri() or surprises.append(own))
        page.goto(path.as_uri())
        return page

    yield open_report
    for page in pages:
        page.close()
    assert not surprises


class TileHandler(BaseHTTPRequestHandler):
    """Serves white tiles with a dot at the northern stop, by the formula of slippy maps."""

    def do_GET(self):
        if not (match := re.fullmatch(r"/(\d+)/(\d+)/(\d+)\.png", self.path)):
            self.send_error(404)
            return
        zoom, x, y = map(int, match.groups())
        north = math.radians(52.01)
        across = (5 + 180) / 360 * 2**zoom - x
        down = (1 - math.log(math.tan(north) + 1 / math.cos(north)) / math.pi) / 2 * 2**zoom - y
        tile = Image.new("RGB", (256, 256), "white")
        ImageDraw.Draw(tile).circle((256 * across, 256 * down), 5, MAGENTA)
        self.send_response(200)
        self.end_headers()
        tile.save(self.wfile, "png")


@pytest.fixture
def tile_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), TileHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def centre(page, selector="#map"):
    box = page.locator(selector).first.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def metres_per_pixel(page):
    settle(page)
    length, unit = (bar := page.locator("#scale")).inner_text().split()
    return float(length) * {"m": 1, "km": 1000}[unit] / bar.bounding_box()["width"]


def dot_in(page, selector):
    """Wait for the tiles' dot to show in an element, and return its pixel in the window."""
    style = "#drawing, .small-map > :not(img) { visibility: hidden } * { opacity: 1 !important }"
    for _ in range(100):
        picture = Image.open(
            io.BytesIO((element := page.locator(selector)).screenshot(style=style))
        )
        if len(found := np.argwhere((np.array(picture.convert("RGB")) == MAGENTA).all(axis=2))):
            box = element.bounding_box()
            return found.mean(axis=0)[::-1] + np.array([box["x"], box["y"]])
        page.wait_for_timeout(200)
    raise AssertionError("no tile was drawn")


def count_pages(page, paper="A4"):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))


def test_the_mouse_and_the_keys_move_the_map_and_its_scale_is_true(show):
    page = show(CROSS, CROSS_PLAN)
    details, whole = page.locator("#details"), metres_per_pixel(page)
    north = centre(page) - (0, 1112 / whole)
    page.mouse.click(*north)
    expect(details).to_contain_text(re.compile("Route 1.*north.*ring twice", re.DOTALL))
    page.mouse.wheel(0, -240)  # which keeps the stop under the pointer
    page.keyboard.press("Escape")
    expect(details).to_be_hidden()
    assert metres_per_pixel(page) == pytest.approx(whole / 2, rel=0.02)
    page.mouse.down()
    page.mouse.move(*north + np.array([90, 60]), steps=3)
    page.mouse.up()
    expect(details).to_be_hidden()
    page.keyboard.press("ArrowLeft")
    page.mouse.click(*north + np.array([90 + 80, 60]))
    expect(details).to_contain_text("north")
    page.keyboard.press("0")
    assert metres_per_pixel(page) == pytest.approx(whole, rel=0.02)
    page.mouse.click(*centre(page) + np.array([0, 500 / whole]))
    expect(page.locator("#routes .chosen a")).to_have_attribute("href", "#route-2")
    page.keyboard.press("n")
    expect(details).to_contain_text("south")
    page.keyboard.press("Escape")
    page.fill("#search", "cafe")
    page.keyboard.press("Enter")
    expect(details).to_contain_text("south")


def test_fingers_move_the_map_and_a_sheet_fits_a_phone(show):
    page = show(CROSS, CROSS_PLAN, PHONE)
    whole, (x, y) = metres_per_pixel(page), centre(page).tolist()
    screen = page.context.new_cdp_session(page)
    for kind, spread, shift in (
        ("Start", 30, 0),
        ("Move", 45, 20),
        ("Move", 60, 40),
        ("End", 0, 0),
    ):
        fingers = [{"x": x + side * spread, "y": y + shift} for side in (-1, 1) if spread]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})
    assert metres_per_pixel(page) == pytest.approx(whole / 2, rel=0.02)
    page.touchscreen.tap(x, y + 40)
    expect(page.locator("#details")).to_contain_text("yard")
    problem, routes = town_day(1, 25)
    page = show(problem, Plan(routes=tuple(routes)), PHONE | {"java_script_enabled": False})
    (table := page.locator(".stops")).scroll_into_view_if_needed()
    assert table.evaluate("table => table.scrollWidth") <= 360
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert table.get_by_text("Navigate").first.bounding_box()["height"] >= 36


def test_streets_lie_under_the_stops(show, tile_server):
    page = show(CROSS, CROSS_PLAN, tiles=tile_server + "/{z}/{x}/{y}.png")
    expect(page.locator("#map .credit")).to_have_text("© OpenStreetMap contributors")
    north = centre(page) - (0, 1112 / metres_per_pixel(page))
    assert dot_in(page, "#map") == pytest.approx(north, abs=4)
    dot = dot_in(page, "#route-1 .small-map")
    assert dot == pytest.approx(centre(page, "#route-1 .small-map b:not([class])"), abs=3)
    page = show(CROSS, CROSS_PLAN, tiles=tile_server + "/missing/{z}/{x}/{y}.png")
    expect(page.get_by_text("The streets could not be loaded.")).to_be_visible()


def test_25_stops_print_on_two_pages_and_each_sheet_starts_one(show):
    problem, routes = town_day(2, 25, pickups=[0] + [1] * 50, extra_demands={"m3": [0] + [1] * 50})
    page = show(problem, on_the_grid(problem, routes))
    assert count_pages(page) == count_pages(page, "Letter") == 1 + 2 * 2
    page.evaluate("window.print = () => {}; 0")
    page.locator("#route-2").get_by_text("Print this sheet").click()
    assert count_pages(page) == 2
    bare = replace(problem, details=None)
    assert count_pages(show(bare, Plan(routes=tuple(routes)))) == 1 + 2


def test_the_users_texts_stay_text(show):
    text = f"\"'><!--{SCRIPT}"
    problem = replace(
        test_outputs.PROBLEM,
        ids=[text] * 5,
        details={title: [text] * 5 for title in (text, "address", "phone")},
        extra_demands={text: [0, 1, 2, 0, 0]},
        vehicle_types=[
            replace(own, name=text + str(n), details={text: text}, extra_capacities={text: 1})
            for n, own in enumerate(test_outputs.PROBLEM.vehicle_types)
        ],
    )
    page = show(problem, jaxvrp.check(problem, test_outputs.ROUTES), title=text)
    page.locator("#timetable .lane svg").first.click(position={"x": 1, "y": 9})
    page.locator("#details").get_by_label("Next stop").click()
    expect(page.locator("#details .who b")).to_have_text(SCRIPT)
    expect(page.locator("#details code")).to_have_text(text)
    assert page.title() == text
    assert page.locator("script").count() == 2
    assert page.locator("img").count() == 0
    assert f"{text} on board" in page.locator(".stops").first.text_content()


def test_a_large_report_draws_a_sheets_map_when_it_is_in_view(show, monkeypatch):
    monkeypatch.setattr("jaxvrp._plot.report._MAX_WITH_SMALL_MAPS", 1)
    page = show(CROSS, CROSS_PLAN)
    page.locator("#routes a").last.click()
    page.wait_for_selector("#route-2 canvas[width='750']")
    picture = Image.open(io.BytesIO(page.locator("#route-2 canvas").screenshot())).convert("RGB")
    colour = page.locator("#route-2 .swatch").evaluate("own => own.style.backgroundColor")
    assert (np.array(picture) == list(map(int, re.findall(r"\d+", colour)))).all(axis=2).sum() > 200
