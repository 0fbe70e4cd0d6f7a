"""Starts the editor."""

import contextlib
import os
import time
from collections.abc import Iterable

from shaftline.scenario.catalog import PathLike

_SECONDS_OF_A_NAP = 3600


def edit(path: PathLike, *, plugins: Iterable[PathLike] = (), browser: bool = True) -> None:
    """Edit a scenario by drawing it in a browser, until Ctrl-C is pressed.

    It prints the address of the page, which only this computer can open. The editor reads and writes only within the
    file's folder.

    Args:
        path: The scenario's TOML file. One that does not exist starts empty, and is made when it is saved.
        plugins: Python files whose component classes join the palette. Each is run.
        browser: Whether to open the page in the default browser.

    Raises:
        ModelError: The file cannot be read, its folder does not exist, or a plugin fails.
    """
    import webbrowser

    from .server import Server
    from .session import Session

    session = Session(path, [plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    document = session.document
    with contextlib.suppress(KeyboardInterrupt), Server(session) as server:
        print(f"Editing {document.path.name} at {server.address}\nPress Ctrl-C to stop.", flush=True)
        if browser:
            webbrowser.open(server.address)
        while True:
            time.sleep(_SECONDS_OF_A_NAP)
    if document.is_modified:
        print(f"Your unsaved work is kept in {document.draft_path.name}, and returns when you edit the file again.")
