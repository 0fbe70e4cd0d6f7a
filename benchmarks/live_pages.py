"""Times the pages that run their model, in Chromium: the run beside the native one, and a slider's whole redraw."""

import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

import shaftline as sl

sys.path.append(str(Path(__file__).parents[1]))
from tests.support.browser import Pages, chromium, why_no_browser
from tests.support.live_pages import IDLE

FRAME_MS = 1000 / 30
ROUNDS, MOVES = 10, 10

# A redraw lasts from the slider's event until the worker has answered, the page is laid out, and the plots are painted.
MOVE = """async (moves) => {
  const [section, slider] = ["#live", ".live-slider input[type=range]"].map((each) => document.querySelector(each));
  const times = [];
  for (let i = 0; i < moves; i++) {
    await new Promise(requestAnimationFrame);
    const shown = new Promise((resolve) => section.addEventListener("shown", resolve, { once: true }));
    const began = performance.now();
    slider.valueAsNumber += i % 2 ? -1 : 1;
    slider.dispatchEvent(new Event("input"));
    const { detail } = await shown;
    section.offsetHeight;
    for (const canvas of section.querySelectorAll("canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
    times.push([detail.answer.run.milliseconds, performance.now() - began]);
  }
  return times;
}"""


def measure(browser, folder, name, command):
    """The browser and Python take turns, so that both meet the same load. Each time is the best on the wall clock."""
    scenario = sl.load_scenario(name)
    getattr(scenario, command)(folder, live=True, progress=False)
    model, pages = sl.build(scenario.system), Pages(browser)
    page = pages(folder / "report.html")
    page.wait_for_selector(IDLE)
    in_page, native = [], []
    for _ in range(ROUNDS):
        in_page.append(page.evaluate(MOVE, MOVES))
        native += timeit.repeat(lambda: model.simulate(**scenario.settings, progress=False), number=1, repeat=MOVES)
    pages.close()
    runs, redraws = np.moveaxis(in_page, -1, 0)
    run, ours, redraw = runs.min(), 1e3 * min(native), redraws.min()
    size = (folder / "report.html").stat().st_size / 1e6
    of_run, of_redraw = f"{run:8.1f}{ours:8.2f}{run / ours:7.2f}", f"{redraw:8.1f}{redraw / FRAME_MS:7.2f}"
    print(f"  {command + ' ' + name:24}{of_run}{of_redraw}{size:7.2f}")


def main():
    if reason := why_no_browser():
        print(f"  Nothing is timed: it {reason}.")
        return
    print(f"  {'ms':24}{'browser':>8}{'native':>8}{'ratio':>7}{'redraw':>8}{'frames':>7}{'MB':>7}")
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        measure(browser, Path(folder, "tuner"), "mr_brake_dual_pi", "tune")
        for name in ("mr_brake_dual_pi", "clutch_engagement", "vehicle_launch"):
            measure(browser, Path(folder, name), name, "run")


if __name__ == "__main__":
    main()
