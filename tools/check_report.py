"""Open a report in a headless Chromium, and use it.  Usage: check_report.py PAGE [FOLDER_FOR_SCREENSHOTS]

It fails if there is no browser. CHROMIUM may name one; otherwise it is sought on the PATH.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

MOST_BYTES = 15_000_000
SCREENS = {"desktop": {"width": 1280, "height": 900}, "phone": {"width": 375, "height": 740}}
CURVES = ".scatterlayer .trace, .barlayer .trace"
# Where a marker or a bar is on the screen, kept inside its panel; and the values that the chart has to show.
A_POINT = """chart => {
  const boxes = [...chart.querySelectorAll(".subplot.xy .point")].map(each => each.getBoundingClientRect());
  const marker = boxes.filter(box => box.height > 0).at(-1);  // a bar with no value has no height
  if (!marker) return null;
  const panel = chart.querySelector(".xy .nsewdrag").getBoundingClientRect();
  const inside = (at, low, high) => Math.min(Math.max(at, low + 3), high - 3);
  return [
    inside(marker.x + marker.width / 2, panel.left, panel.right),
    inside(marker.y + marker.height / 2, panel.top, panel.bottom),
    chart.data.flatMap(trace => trace.text ?? []),
  ];
}"""
# Where a site that stands clear of the others is on the screen, and its name.
A_SITE = """element => {
  const map = maps.get(element), box = map.canvas.getBoundingClientRect();
  const sites = map.data.marks.flatMap(m => (m.name ?? []).map((name, i) => [m.x[i], m.y[i], name]));
  const around = ([x, y]) => sites.filter(other => Math.hypot(other[0] - x, other[1] - y) * map.scale < 3);
  const site = sites.slice(-300).findLast(site => around(site).length === 1);
  return site && [box.x + map.toX(site[0]), box.y + map.toY(site[1]), map.texts[site[2]]];
}"""
PIXELS = "canvas => new Promise(done => requestAnimationFrame(() => done(canvas.toDataURL())))"


def find_browser() -> str | None:
    names = ("chromium", "google-chrome", "chromium-browser")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def opened(path: Path, faults: list[str], screen: str = "desktop") -> Iterator[Any]:
    """The page, once its charts are drawn. Console messages and requests are added to `faults`."""
    from playwright.sync_api import sync_playwright

    if not (executable := find_browser()):
        sys.exit("no Chromium was found: install Debian's package chromium, or name one in CHROMIUM")
    address = path.resolve().as_uri()

    def requested(request: Any) -> None:
        if request.url != address and not request.url.startswith("data:"):
            faults.append(f"the page asked for {request.url}")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        phone = screen == "phone"
        options: dict[str, Any] = {"viewport": SCREENS[screen], "is_mobile": phone, "has_touch": phone}
        page = browser.new_page(offline=True, **options)
        page.on("request", requested)
        page.on("console", lambda message: faults.append(f"the console says: {message.text}"))
        page.on("pageerror", lambda error: faults.append(f"a script failed: {error}"))
        page.goto(address, timeout=120_000)
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        yield page
        browser.close()


def chart_faults(page: Any, chart: Any, patience_ms: int = 10_000) -> Iterator[str]:
    """Hover over a point, then hide the first curve."""
    from playwright.sync_api import expect

    chart.evaluate("chart => chart.scrollIntoView()")
    if not (point := chart.evaluate(A_POINT)):
        if chart.evaluate(
            "chart => chart.data.some(trace => trace.yaxis === 'y' && trace.y.some(Number.isFinite))"
        ):
            yield "it has values, but draws none"
        return
    x, y, values = point
    page.mouse.move(x - 1, y)
    page.mouse.move(x, y)
    drawn, entry = chart.locator(CURVES).count(), chart.locator(".infolayer .legendtoggle").first
    doing = "hovering shows no value"
    try:
        expect(chart.locator(".hoverlayer")).to_contain_text(
            re.compile("|".join(map(re.escape, values))), timeout=patience_ms
        )
        doing = "a click on its legend hides no curve"
        entry.click()
        expect(chart.locator(CURVES)).not_to_have_count(drawn, timeout=patience_ms)
    except AssertionError:
        yield doing


def map_faults(page: Any, element: Any, touch: bool) -> Iterator[str]:
    """Point at a site or tap it; then zoom in, and back."""
    element.evaluate("element => element.scrollIntoView()")
    canvas, tip = element.locator("canvas"), element.locator(".tip")
    whole = canvas.evaluate(PIXELS)
    if site := element.evaluate(A_SITE):
        x, y, name = site
        (page.touchscreen.tap if touch else page.mouse.move)(x, y)
        if not tip.is_visible() or not tip.text_content().startswith(name):
            yield "pointing at a site does not name it"
    for button, same in (("Zoom in", False), ("Show the whole map", True)):
        control = element.get_by_label(button)
        (control.tap if touch else control.click)()
        if (canvas.evaluate(PIXELS) == whole) != same:
            yield f"'{button}' does not work"


def page_faults(page: Any) -> Iterator[str]:
    if page.evaluate("document.documentElement.scrollWidth") > page.viewport_size["width"]:
        yield "the page is wider than the screen"
    if not page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"):
        yield "a picture does not load"
    for section in page.locator("section:has(figure)").all():
        if not section.locator("img, .main-svg").count():
            yield f"{section.locator('h3').inner_text()} has no figure"
    first = page.locator(".chart, .map canvas, figure > img").first
    top = first.evaluate("figure => figure.getBoundingClientRect().top + scrollY") if first.count() else 0
    if top > 0.6 * page.viewport_size["height"]:
        yield "the first screen shows no figure"
    yield from page.locator("header > .problem").all_inner_texts()


def check(path: Path, shots: Path | None = None) -> list[str]:
    faults = [f"it has over {MOST_BYTES:,} bytes"] if path.stat().st_size > MOST_BYTES else []
    for screen in SCREENS:
        with opened(path, faults, screen) as page:
            faults += [f"on a {screen}: {fault}" for fault in page_faults(page)]
            for number, section in enumerate(page.locator("header, section").all() if shots else []):
                section.screenshot(path=f"{shots}/{screen}-{number:02}.png")
            for number, element in enumerate(page.locator(".map").all(), 1):
                found = map_faults(page, element, screen == "phone")
                faults += [f"map {number}, on a {screen}: {fault}" for fault in found]
            if screen != "desktop":
                continue
            if shots:
                page.pdf(path=shots / "print.pdf", format="A4")
            if not (charts := page.locator(".chart").all()) and not page.locator(".map").count():
                faults.append("it has no chart to try")
            for number, chart in enumerate(charts, 1):
                faults += [f"chart {number}: {fault}" for fault in chart_faults(page, chart)]
    return faults


if __name__ == "__main__":
    found = check(*map(Path, sys.argv[1:3]))
    print(
        "\n".join(found) or "Every chart and map responds, the console is clean, and nothing was requested."
    )
    sys.exit(bool(found))
