"""Modules, workers and data reach a page that is one file, and nothing else runs there."""

import os

import pytest
from markupsafe import Markup

from shaftline.report import scripts
from shaftline.report.document import Document

AWKWARD = "</script><!-- <b>&amp; \u2028 \"ä'"
EMPTY_WEBASSEMBLY = b"\0asm\1\0\0\0"


def test_modules_a_worker_and_data_work_from_a_file(tmp_path, open_page):
    stored = os.path.relpath(scripts.FOLDER.resolve() / "stored.js", tmp_path.resolve())
    modules = {
        "twice.js": "/** Doubles. */\nexport function twice(x) {\n  return 2 * x;\n}\n",
        "worker.js": """import { twice as double } from "./twice.js";
onmessage = async ({ data }) => postMessage([double(21), Object.keys(await WebAssembly.instantiate(data)).sort()]);
""",
        "main.js": f"""import * as stored from "{stored}";
const worker = stored.startWorker("worker");
worker.postMessage(await stored.bytes("model"));
worker.onmessage = ({{ data }}) => (window.found = [stored.json("text"), ...data]);
""",
    }
    for name, text in modules.items():
        (tmp_path / name).write_text(text)
    document = Document("Scripts")
    document.scripts.run(tmp_path / "main.js")
    document.scripts.worker("worker", tmp_path / "worker.js")
    document.scripts.webassembly("model", EMPTY_WEBASSEMBLY)
    document.scripts.json("text", AWKWARD)
    document.markup(Markup("<script>window.stray = true</script>"))
    (tmp_path / "page.html").write_text(document.html(), encoding="utf-8")

    page = open_page(tmp_path / "page.html")
    assert page.wait_for_function("() => window.found").json_value() == [AWKWARD, 42, ["instance", "module"]]
    assert page.evaluate("window.stray") is None
    assert "Content Security Policy" in open_page.problems.pop()


def test_the_policy_allows_only_what_the_page_uses():
    page = scripts.Scripts()
    assert "script-src" not in page.policy()
    page.run("stored.js")
    assert "script-src 'sha256-" in page.policy()
    assert "wasm" not in page.policy()
    assert "worker" not in page.policy()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("export default 1;\n", "export default"),
        ('import x from "library";\n', "import x"),
        ('const end = "</script>";\n', "</script"),
        ('import { a } from "./module.js";\n', "in a circle"),
    ],
)
def test_a_module_that_cannot_be_linked_is_refused(tmp_path, source, message):
    (tmp_path / "module.js").write_text(source)
    with pytest.raises(ValueError, match=message):
        scripts.linked([tmp_path / "module.js"])
