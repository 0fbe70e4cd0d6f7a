"""Ways to use the editor in tests: by its requests, and by mouse and keyboard in a browser."""

import json
import time

from shaftline.editor import requests

_PATIENCE_SECONDS = 120


def ask(session, action, *, part="", command="", inside="", **arguments):
    """Make a request as the page would. For the action "start", `job` names the command."""
    if "job" in arguments:
        arguments["command"] = arguments.pop("job")
    request = {"action": action, "arguments": arguments, "part": part, "command": command, "inside": inside}
    return json.loads(json.dumps(requests.answer(session, json.dumps(request).encode()), allow_nan=False))


def settled(session, until=lambda status: False):
    """The status once no work goes on, or once a condition holds."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        is_idle = not (session.work.is_busy or session.checking.is_busy)
        status = ask(session, "status")
        if until(status) or (is_idle and not status["is_checking"]):
            return status
        time.sleep(0.02)
    raise TimeoutError("the editor's work does not end")


def fields_of(view):
    return {field["label"]: field for group in view["form"]["groups"] for field in group["fields"]}


class User:
    """Works the editor's page with the mouse and the keyboard alone."""

    def __init__(self, page):
        self.page = page
        self.wait()

    def wait(self):
        self.page.wait_for_selector('body[aria-busy="false"]')

    def middle_of(self, selector):
        box = self.page.locator(selector).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def part(self, name):
        return self.middle_of(f'[data-part="{name}"] .area')

    def port(self, name):
        return self.middle_of(f'[data-handle="{name}"]')

    def on_sheet(self, x, y):
        box = self.page.locator("#sheet").bounding_box()
        return box["x"] + x, box["y"] + y

    def drag(self, start, end, before_release=lambda: None):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.wait()
        before_release()
        self.page.mouse.up()
        self.wait()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.wait()

    def click(self, selector):
        self.page.locator(selector).locator("visible=true").first.click()
        self.wait()

    def select(self, name):
        self.page.mouse.click(*self.part(name))
        self.wait()

    def type_into(self, selector, text):
        self.click(selector)
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)

    def fill(self, key, text):
        self.type_into(f'[id="field:{key}"]', text)
        self.press("Enter")

    def choose(self, key, choice):
        self.page.locator(f'[id="field:{key}"]').select_option(choice)
        self.wait()

    def place(self, type_name, name, x, y, values=None):
        """Search for a type, drag it onto the drawing, name it, and fill in its form."""
        self.type_into("#search", type_name.rpartition(".")[2])
        self.drag(self.middle_of(f'[data-type="{type_name}"]'), self.on_sheet(x, y))
        self.press("F2")
        self.page.keyboard.type(name)
        self.press("Enter")
        for key, text in (values or {}).items():
            self.fill(f"components.{name}.{key}", text)

    def connect(self, first, second, before_release=lambda: None):
        self.drag(self.port(first), self.port(second), before_release)

    def start(self, command):
        """Press a command's button, and wait for its end."""
        self.click(f'[data-start="{command}"]')
        self.page.wait_for_selector("#working", state="hidden", timeout=_PATIENCE_SECONDS * 1000)
        self.wait()
