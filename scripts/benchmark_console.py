"""The steadiness of flashes in the real window, with the console open in Chromium and with it closed.

The simulated patient spells through one session while the page is opened and closed in turn, so that
whatever else the computer is doing falls on both alike. With no display, it runs under Xvfb.
"""

import argparse
import shutil
import time
from pathlib import Path

import numpy as np
from common import print_table
from playwright.sync_api import sync_playwright
from rigs import isolated, virtual_screen

from calibration.recordings import session
from speller import lsl
from speller.console.server import serving
from speller.console.visit import Visit
from speller.patients import Patient

QUIET = [
    "--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic",
    "--no-first-run",
]  # fmt: skip
SCRIPT = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG " * 20
SETTLE_S = 2.0
Spans = list[tuple[float, float]]


def span(duration_s: float) -> tuple[float, float]:
    time.sleep(SETTLE_S)
    start_s = lsl.now()
    time.sleep(duration_s)
    return start_s, lsl.now()


def spell(turns: int, turn_s: float) -> dict[str, Spans]:
    """When the page was closed, and when open."""
    spans: dict[str, Spans] = {"closed": [], "open": []}
    visit = Visit()
    with serving(visit) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        visit.choose_patient("benchmark", "")
        visit.change({"speech": False, "pause_s": 1.0})
        visit.connect("simulated")
        visit.name_channels(visit.as_json()["amplifier"]["names"])
        visit.spell("generic", False, SCRIPT)
        while (activity := visit.live()["activity"]) and not activity["epochs"]:
            time.sleep(0.2)
        if activity is None:
            raise SystemExit(visit.as_json()["outcomes"]["spell"]["words"])
        for _ in range(turns):
            spans["closed"].append(span(turn_s))
            page = browser.new_page(viewport={"width": 1366, "height": 650})
            page.goto(address)
            page.wait_for_selector(".key")
            spans["open"].append(span(turn_s))
            page.close()
    return spans


def intervals_ms(folder: Path, spans: Spans) -> np.ndarray:
    """Between each flash and the next of the same selection."""
    flashes = [event for event in session.read_log(folder) if event["event"] == "flash"]
    return 1000 * np.array(
        [
            after["time_s"] - before["time_s"]
            for before, after in zip(flashes, flashes[1:], strict=False)
            if before["selection"] == after["selection"]
            and any(start_s <= before["time_s"] and after["time_s"] <= stop_s for start_s, stop_s in spans)
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=6, help="how often the page is opened")
    parser.add_argument("--turn-s", type=float, default=15, help="how long it stays open, and closed")
    arguments = parser.parse_args()
    with isolated(), virtual_screen():
        spans = spell(arguments.turns, arguments.turn_s)
        folder = Patient.named("benchmark").sessions()[0]
        found = {name: intervals_ms(folder, each) for name, each in spans.items()}
    rows = [
        [name.capitalize(), len(ms), f"{ms.mean():.2f}", f"{ms.std():.2f}", f"{ms.max():.1f}"]
        for name, ms in found.items()
    ]
    change = ["Change", "", "", f"{found['open'].std() - found['closed'].std():+.2f}", ""]
    print_table(["Console", "Intervals", "Mean (ms)", "SD (ms)", "Longest (ms)"], [*rows, change])


if __name__ == "__main__":
    main()
