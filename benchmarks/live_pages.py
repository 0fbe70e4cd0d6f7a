"""Times the pages that run their model, in Chromium: the run beside the native one, and a slider's whole redraw.

Both runs have the same values, signals and rows, and are repeated back to back. The native one is timed without the
checks that `simulate` makes of its arguments, as the page's run has none.
"""

import sys
import tempfile
import timeit
from pathlib import Path
from unittest import mock

import shaftline as sl
from shaftline.report.live.model import LiveModel
from shaftline.runtime.simulation import run_model

sys.path.append(str(Path(__file__).parents[1]))
from tests.support.browser import chromium, why_no_browser
from tests.support.live_pages import IDLE

FRAME_MS = 1000 / 30
ROUNDS, REPEATS, MOVES = 10, 10, 5

# A page's clock has steps of 0.1 ms, and of 0.005 ms if it comes with these headers. The page is handed to the browser
# in answer to its request, so there is no server.
ADDRESS = "http://localhost/report.html"
ISOLATED = {"Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp"}

NOTE_FIRST_JOB = """{
  const post = Worker.prototype.postMessage;
  Worker.prototype.postMessage = function (message) {
    if (message.parameters) window.first ??= { worker: this, job: message };
    post.call(this, message);
  };
}"""
REPEAT = """async (repeats) => {
  const [{ worker, job }, usual, times] = [first, first.worker.onmessage, []];
  while (times.length < repeats) {
    worker.postMessage(job);
    const run = await new Promise((resolve) => (worker.onmessage = ({ data }) => data.run && resolve(data.run)));
    if (run.error) throw new Error(run.error);
    times.push(run.milliseconds);
  }
  worker.onmessage = usual;
  return times;
}"""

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
    await shown;
    section.offsetHeight;
    for (const canvas of section.querySelectorAll("canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
    times.push(performance.now() - began);
  }
  return times;
}"""


def measure(browser, folder, name, command):
    """The browser and Python take turns, so that both meet the same load. Each time is the best on the wall clock."""
    with mock.patch.object(LiveModel, "store", autospec=True, side_effect=LiveModel.store) as store:
        getattr(sl.load_scenario(name), command)(folder, live=True, progress=False)
    live = store.call_args.args[0]
    assert not live.run.steady, "a page does not search for its steady start, so that would favour it"
    same = live.model, live.run, live.selection(), {**next(iter(live.cases.values())), **live.tuned}
    page = browser.new_page()
    page.route("**", lambda route: route.fulfill(path=folder / "report.html", headers=ISOLATED))
    page.add_init_script(NOTE_FIRST_JOB)
    page.goto(ADDRESS)
    page.wait_for_selector(IDLE)
    assert page.evaluate("() => crossOriginIsolated")
    runs, native, redraws = [], [], []
    for _ in range(ROUNDS):
        runs += page.evaluate(REPEAT, REPEATS)
        native += timeit.repeat(lambda: run_model(*same), number=1, repeat=REPEATS)
        redraws += page.evaluate(MOVE, MOVES)
    page.close()
    run, ours, redraw = min(runs), 1e3 * min(native), min(redraws)
    size = (folder / "report.html").stat().st_size / 1e6
    of_run, of_redraw = f"{run:8.2f}{ours:8.2f}{run / ours:7.2f}", f"{redraw:8.1f}{redraw / FRAME_MS:7.2f}"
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
