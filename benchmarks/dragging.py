"""Times the editor with 200 parts: the frames of a drag in Chromium, and the answer once the parts are let go."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from shaftline.editor.server import Server
from shaftline.editor.session import Session

sys.path.append(str(Path(__file__).parents[1]))
from tests.support.browser import Pages, chromium, why_no_browser
from tests.support.editing import User, settled

PARTS = 200
FRAME_MS = 1000 / 60

# The pointer moves once in each frame, so the time between frames holds the script, the layout and the painting.
FRAMES = """async ([x, y]) => {
  const times = [];
  let last = await new Promise(requestAnimationFrame);
  for (let i = 0; i < 120; i++) {
    const [clientX, clientY] = [x + 60 * Math.sin(i / 6), y + 60 * Math.cos(i / 6)];
    dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
    const now = await new Promise(requestAnimationFrame);
    times.push(now - last);
    last = now;
  }
  return times;
}"""


def chain_text():
    kinds = ['"rotational.Inertia", J = 1', '"rotational.SpringDamper", c = 1000, d = 1']
    parts = "".join(f"p{i} = {{ type = {kinds[i % 2]} }}\n" for i in range(PARTS))
    connections = "".join(f'  ["p{i}.flange_b", "p{i + 1}.flange_a"],\n' for i in range(PARTS - 1))
    return f"format = 1\nconnections = [\n{connections}]\n\n[components]\n{parts}\n[simulate]\nstop = 1\n"


def drag(user, words):
    start = user.part("p100")
    user.page.mouse.move(*start)
    user.page.mouse.down()
    user.wait()
    frames = sorted(user.page.evaluate(FRAMES, start))
    user.page.mouse.move(start[0] + 20, start[1] + 20)
    began = time.perf_counter()
    user.page.mouse.up()
    user.wait()
    median, slow = statistics.median(frames), frames[len(frames) * 95 // 100]
    print(
        f"  {words:10} a frame takes {median:.1f} ms, and 19 in 20 at most {slow:.1f} ms  "
        f"ratio to 60 Hz {median / FRAME_MS:.2f}  the wires are routed again after {time.perf_counter() - began:.2f} s"
    )


def main():
    if reason := why_no_browser():
        print(f"  Dragging is not timed: it {reason}.")
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.toml")
        path.write_text(chain_text())
        session = Session(path)
        settled(session)
        with Server(session) as server, chromium() as browser:
            user = User(Pages(browser)(server.address))
            drag(user, "one part")
            user.press("Control+a")
            drag(user, "all parts")


if __name__ == "__main__":
    main()
