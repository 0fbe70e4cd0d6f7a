"""The pictures of the editor, from the steps of the first tutorial. They are screenshots, and need Chromium."""

import functools
import sys
from pathlib import Path

from matplotlib.figure import Figure
from tooling.screenshots import as_figure

from shaftline.editor.server import Server
from shaftline.editor.session import Session

sys.path.append(str(Path(__file__).parents[2]))
from tests.support.browser import Pages, chromium
from tests.support.drawn_flywheel import draw_flywheel, tune_flywheel
from tests.support.editing import User


@functools.cache
def _steps() -> dict[str, bytes]:
    pictures = {}
    with Server(Session("flywheel.toml")) as server, chromium() as browser:
        user = User(Pages(browser)(server.address))

        def look(step: str) -> None:
            pictures[step] = user.page.screenshot()

        draw_flywheel(user, look)
        tune_flywheel(user, look)
        user.start("run")
        user.select("flywheel")
        look("run")
    return pictures


def editor_placed() -> Figure:
    """Show three parts, of which one is unfinished."""
    return as_figure(_steps()["placed"])


def editor_connecting() -> Figure:
    """Show a wire that is being dragged."""
    return as_figure(_steps()["connecting"])


def editor_tuned() -> Figure:
    """Show the result of a tuning."""
    return as_figure(_steps()["tuned"])


def editor_run() -> Figure:
    """Show the signals of a part."""
    return as_figure(_steps()["run"])
