import pytest

from shaftline.editor.session import Session


@pytest.fixture
def opened(tmp_path):
    """Opens a file in a folder of its own. Unless `checking` is given, the model is not built after each change."""
    sessions = []

    def open_file(content=None, *, plugins=(), checking=False):
        path = tmp_path / "work" / "model.toml"
        path.parent.mkdir(exist_ok=True)
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        session = Session(path, plugins)
        if not checking:
            session.checking.start = lambda task: None
        sessions.append(session)
        return session

    yield open_file
    for session in sessions:
        session.close()
