"""The app in a real browser: python benchmarks/lab.py

Needs the dev extra and `chromium`. Both figures are taken inside the page, once compiled, with the server
and a headless browser on the same machine.

Slider   from a key press on a slider to the first screen refresh after the chart has been redrawn
Map      the screen refreshes a second that show a new day, at the highest speed (60 days a second)
"""

import re
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Page, sync_playwright

import epitwin
from epibase.scenario import scenario_text

MOVES, MAP_SECONDS = 40, 4
HUNDRED = {"space.width": 100, "space.height": 100, "days": 1000, "immunity.duration_days": 60}
MAPS = {
    "PDE with fatigue": {"model": "pde"},
    "10,000 agents": {"model": "abm", "population.size": 10_000, "space.radius": 1},
    "250,000 agents": {"model": "abm"},
}
TIME_A_MOVE = """(element) => {
    const chart = getElement(element).chart;
    window.moved = new Promise((resolve) => addEventListener("keydown", (key) => {
        const drawn = () => {
            chart.off("rendered", drawn);
            requestAnimationFrame(() => resolve(performance.now() - key.timeStamp));
        };
        chart.on("rendered", drawn);
    }, {once: true, capture: true}));
}"""
COUNT_FRAMES = """(atlas, seconds) => new Promise((resolve) => {
    const [days, began] = [new Set(), performance.now()];
    const look = (now) => {
        days.add(atlas.dataset.day);
        if (now - began < 1000 * seconds) requestAnimationFrame(look);
        else resolve(1000 * (days.size - 1) / (now - began));
    };
    requestAnimationFrame(look);
})"""


@contextmanager
def open_app() -> Iterator[Page]:
    command = [sys.executable, "-m", "epitwin", "app", "mendel-m2-v3", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            (address,) = re.findall(r"http://\S+", server.stderr.readline() if server.stderr else "")
            offline = ["--disable-background-networking", "--disable-component-update"]
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(300_000)
            page.goto(address)
            yield page
        finally:
            server.kill()


def slider_delays(page: Page) -> Iterator[float]:
    page.get_by_text("The median of").wait_for()
    for _ in range(MOVES):
        page.wait_for_timeout(200)
        page.locator(".chart").evaluate(TIME_A_MOVE)
        page.get_by_role("slider", name="Transmission probability").press("ArrowRight")
        yield page.evaluate("window.moved")


def choose(page: Page, name: str, option: str) -> None:
    page.locator(".q-select").filter(has=page.get_by_role("combobox", name=name)).click()
    page.get_by_role("option", name=option).click()


def frames_a_second(page: Page, values: dict[str, object]) -> float:
    text = scenario_text(epitwin.load("virbal-fatigue", HUNDRED | values))
    page.reload()
    page.get_by_role("tab", name="Map").click()
    page.locator("input[type=file]").set_input_files(
        {"name": "map.toml", "mimeType": "text/plain", "buffer": text.encode()}
    )
    page.wait_for_selector(".atlas[data-day='0']")
    choose(page, "Speed", "60 days a second")
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('.atlas').dataset.day > 10")
    return page.locator(".atlas").evaluate(COUNT_FRAMES, MAP_SECONDS)


def main() -> None:
    with open_app() as page:
        delays = list(slider_delays(page))
        spread = f"median {statistics.median(delays):.0f} ms, slowest of {MOVES} {max(delays):.0f} ms"
        print(f"A slider's move, 400 agents × 200 replicates: {spread} (target: under 300)")
        for name, values in MAPS.items():
            print(f"100 × 100, {name}: {frames_a_second(page, values):.0f} frames a second (target: 15)")


if __name__ == "__main__":
    main()
