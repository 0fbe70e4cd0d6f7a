"""Times the plots that zoom: a redraw of a million rows in Chromium, and their share of writing a report."""

import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from timing import best_times

import shaftline as sl
from shaftline.report import document, scripts

sys.path.append(str(Path(__file__).parents[1]))
from tests.support.browser import Pages, chromium, why_no_browser

ROWS = 1_000_000
FRAME_MS = 1000 / 30

# Reading a pixel makes the browser finish painting. A view is drawn again each time, since nothing of it is kept.
REDRAW = """async ([rows, signals, noise, share]) => {
  const time = Float64Array.from({ length: rows }, (_, i) => i / rows);
  const panels = Array.from({ length: signals }, (_, k) => ({
    series: [{ name: `signal ${k}`, y: time.map((t) => Math.sin(40 * t + k) + noise * Math.random()) }],
  }));
  const chart = new Chart(document.body, { x: { label: "time", values: time }, panels });
  const times = [];
  for (let i = 0; i < 21; i++) {
    await new Promise(requestAnimationFrame);
    const began = performance.now();
    chart.zoom(i * 1e-5, share - 1e-3 + i * 1e-5);
    await Promise.resolve();
    for (const canvas of document.querySelectorAll("canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
    times.push(performance.now() - began);
  }
  chart.destroy();
  return times.sort((a, b) => a - b)[10];
}"""


def redraws(folder):
    if reason := why_no_browser():
        print(f"  The redraw is not timed: it {reason}.")
        return
    chart = Path(*[".."] * len(folder.parents), *(scripts.FOLDER.resolve() / "chart.js").parts[1:]).as_posix()
    (folder / "main.js").write_text(f'import {{ Chart }} from "{chart}";\nwindow.Chart = Chart;\n')
    page = document.Document("A million rows")
    page.scripts.run(folder / "main.js")
    (folder / "page.html").write_text(page.html(), encoding="utf-8")
    with chromium() as browser:
        opened = Pages(browser)(folder / "page.html")
        for words, signals, noise, share in (
            ("1 smooth signal", 1, 0, 1),
            ("4 smooth signals", 4, 0, 1),
            ("1 signal of noise", 1, 5, 1),
            ("4 signals of noise", 4, 5, 1),
            ("4 of noise, 1 % in view", 4, 5, 0.01),
        ):
            median = opened.evaluate(REDRAW, [ROWS, signals, noise, share])
            print(f"  {words:26}{median:6.1f} ms  share of a frame at 30 Hz {median / FRAME_MS:.2f}")


def writing(folder):
    system = sl.load_scenario("mr_brake_dual_pi").system
    for rows in (5000, ROWS):
        result = sl.simulate(system, 5, interval=5 / rows, outputs=["flywheel.w", "brake.i", "brake.tau", "brake.gap"])

        def with_charts(result=result):
            sl.write_report(result, folder / "with.html")

        def without(result=result):
            with mock.patch.object(document, "store_charts", return_value=False):
                sl.write_report(result, folder / "without.html")

        zooming, static = best_times(with_charts, without)
        sizes = np.array([(folder / f"{name}.html").stat().st_size for name in ("with", "without")]) / 1e3
        print(
            f"  A report of 4 signals in {rows:,} rows: {zooming:.3f} s and {sizes[0]:.0f} kB; with pictures alone "
            f"{static:.3f} s and {sizes[1]:.0f} kB  ratio of times {zooming / static:.2f}"
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        redraws(Path(folder).resolve())
        writing(Path(folder))


if __name__ == "__main__":
    main()
