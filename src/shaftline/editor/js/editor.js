// The editor. The page keeps only what it is looking at: the server holds the scenario, and judges every change.

import { append } from "../../report/js/chart/elements.js";
import { Canvas, GRID } from "./canvas.js";
import { isWaiting, send } from "./connection.js";
import { appendButton, byId, followDrag, showItems, Tabs } from "./elements.js";
import { Forms, isTyped } from "./forms.js";
import { followPointer } from "./gestures.js";
import { showPalette } from "./palette.js";
import { followRenames, noteRename, renamed } from "./renames.js";
import { Plots, showProgress, showResults } from "./results.js";
import { TextPane } from "./text.js";

/** @import { Act, Point, Problem, Status, View } from "./messages.js" */

const [BUSY_POLL_MS, IDLE_POLL_MS] = [120, 1000];
const ARGUMENTS_WITH_NAMES = ["key", "names", "ports", "first", "second"];
const ZOOM_STEP = 1.25;
/** In the drawing's units: the room that a part gets when the editor chooses its place. */
const ROOM = { x: 90, y: 70 };
const LEAST_PANE_PIXELS = 60;

/** The nested system that is shown, or "" for the top level. */
let inside = "";
/** @type {Set<string>} */
let selection = new Set();
/** The ends of the selected wire. @type {string[]} */
let selectedEnds = [];
/** @type {Status | null} */
let status = null;
let pollTimer = 0;

/** @type {Act} */
const act = async (action, values = {}, onTaken = () => {}) => {
  const upToDate = followRenames();
  const request = () => ({
    action,
    arguments: typeof values === "function" ? values() : withNames(values, upToDate),
    inside,
    part: selection.size === 1 ? selectedParts()[0] : "",
    command: side.name === "part" ? "" : side.name,
  });
  const answer = await send(request, (answer) => {
    if (action !== "look" || answer.error) say("error", answer.error ?? "");
    if (answer.error) return;
    onTaken(answer);
    showView(answer);
  });
  if (!answer && action !== "look") say("error", "The editor had stopped, so your last change was not taken.");
  return answer && !answer.error ? answer : null;
};

/**
 * @param {object} values The arguments of a request.
 * @param {(name: string) => string} upToDate
 */
function withNames(values, upToDate) {
  const entries = Object.entries(values).map(([key, value]) => {
    if (!ARGUMENTS_WITH_NAMES.includes(key)) return [key, value];
    return [key, Array.isArray(value) ? value.map(upToDate) : upToDate(value)];
  });
  return Object.fromEntries(entries);
}

/**
 * @param {string} old
 * @param {string} name
 */
function rename(old, name) {
  return act("rename", { old, new: name }, () => {
    noteRename(old, name);
    selection = new Set([...selection].map((part) => renamed(part, old, name)));
    forms.noteRename(old, name);
  });
}

const canvas = new Canvas(/** @type {SVGSVGElement} */ (document.querySelector("#canvas")));
const side = new Tabs(byId("side"), "part", () => act("look"));
const lower = new Tabs(byId("lower"), "problems", showPlots);
const forms = new Forms(act, open, rename);
const text = new TextPane(act);
const plots = new Plots();

/** The dotted names of the selected parts. */
function selectedParts() {
  return [...selection].map((name) => (inside ? `${inside}.${name}` : name));
}

function isEditable() {
  return !inside && Boolean(status?.is_readable);
}

/**
 * @param {string[]} parts
 * @param {string[]} ends Those of a wire.
 */
function select(parts, ends = []) {
  selection = new Set(parts);
  selectedEnds = ends;
  if (parts.length) side.show("part");
  showSelection();
  return act("look");
}

/** Looks into a part, if it is a system. @param {string} name */
function open(name) {
  if (canvas.parts.get(name)?.part.is_system) goInside(inside ? `${inside}.${name}` : name);
}

/** @param {string} path */
function goInside(path) {
  selection = new Set();
  selectedEnds = [];
  // It is changed when the request goes out, so that the answer to an earlier one cannot change it back.
  return act("look", () => ((inside = path), {}));
}

/**
 * @param {string} id
 * @param {string} words With none, the element is hidden.
 */
function say(id, words) {
  byId(id).textContent = words;
  byId(id).hidden = !words;
}

/** @param {View} view */
function showView(view) {
  const isOtherLevel = byId("levels").dataset.inside !== view.inside;
  const wasEmpty = !canvas.parts.size;
  inside = view.inside;
  canvas.show(view.drawing);
  if (isOtherLevel) showLevels();
  if (isOtherLevel || (wasEmpty && canvas.parts.size && !view.selected)) canvas.fit();
  if (view.selected) side.show("part");
  selection = new Set((view.selected ?? [...selection]).filter((name) => canvas.parts.has(name)));
  if (view.selected || !canvas.wires.some(({ wire }) => wire.ends.join() === selectedEnds.join())) selectedEnds = [];
  byId("empty").hidden = canvas.parts.size > 0 || !view.status.is_readable;
  const several = selection.size > 1 && `${selection.size} parts are selected.`;
  const wire = selectedEnds.length > 0 && `This wire joins ${selectedEnds.join(", ")}.`;
  forms.show(view, several || wire || "Click a part to see its values.");
  text.show(view);
  showStatus(view.status);
  showSelection();
}

function showLevels() {
  const levels = byId("levels");
  levels.dataset.inside = inside;
  levels.replaceChildren();
  if (!inside) return;
  const names = inside.split(".");
  ["Top", ...names].forEach((name, depth) =>
    appendButton(levels, name, () => goInside(names.slice(0, depth).join("."))),
  );
  append(levels, "span", "note", "Values can be changed here, but not parts or wires.");
}

function showSelection() {
  canvas.showSelection(selection, selectedEnds);
  const hasParts = isEditable() && selection.size > 0;
  const allowed = { flip: hasParts, duplicate: hasParts, arrange: isEditable() };
  for (const [id, is] of Object.entries(allowed)) byId(id).ariaDisabled = String(!is);
  byId("delete").ariaDisabled = String(!hasParts && !(isEditable() && selectedEnds.length));
}

/** @param {Status} now */
function showStatus(now) {
  for (const [command, task] of Object.entries(now.tasks)) {
    const before = status?.tasks[command];
    const hasJustEnded = status && task.answer && (before?.number !== task.number || !before.answer);
    if (hasJustEnded) lower.show(task.answer?.has_signals ? "plots" : "results");
  }
  status = now;
  byId("saved").textContent = now.is_modified ? "unsaved changes" : now.is_new ? "new" : "saved";
  byId("undo").ariaDisabled = String(!now.can_undo);
  byId("redo").ariaDisabled = String(!now.can_redo);
  byId("conflict").hidden = !now.has_changed_on_disk;
  say("notice", now.is_readable ? now.notice : now.problems[0].message);
  const run = now.tasks.run;
  const failure = run?.answer?.problem && !run.is_outdated ? [run.answer.problem] : [];
  canvas.showProblems(now.problems.length ? now.problems : failure, inside);
  showItems(byId("problems"), now.problems, problemElement);
  say("problem-count", now.problems.length ? String(now.problems.length) : "");
  const verdict = now.is_checking ? "Checking…" : canvas.parts.size ? "The model is ready to run." : "It is empty.";
  say("verdict", now.problems.length ? "" : verdict);
  showProgress(now.tasks);
  showResults(now.tasks, act);
  showPlots();
  const isBusy = now.is_checking || Object.values(now.tasks).some((task) => !task.answer);
  clearTimeout(pollTimer);
  pollTimer = setTimeout(poll, isBusy ? BUSY_POLL_MS : IDLE_POLL_MS);
}

function showPlots() {
  if (lower.name === "plots") plots.show(status?.tasks.run, selection.size ? selectedParts() : inside ? [inside] : []);
}

async function poll() {
  const answer = await send(
    () => ({ action: "status" }),
    (/** @type {Status & { error?: string }} */ now) => {
      if (now.error) return say("error", now.error);
      const isAsShown =
        JSON.stringify([now.revision, now.reading, now.problems]) ===
        JSON.stringify([status?.revision, status?.reading, status?.problems]);
      return isAsShown ? showStatus(now) : act("look");
    },
  );
  if (!answer || answer.error) pollTimer = setTimeout(poll, IDLE_POLL_MS);
}

/** @param {Problem} problem */
function problemElement(problem) {
  const item = document.createElement("li");
  appendButton(item, problem.message, () => goTo(problem));
  return item;
}

/** Shows the place where a problem can be mended. @param {Problem} problem */
async function goTo({ parts, key, line }) {
  const [section] = key.split(".");
  const command = { simulate: "run", interface: "export", tune: "tune", linearize: "linearize" }[section];
  if (parts.length) {
    await goInside("");
    await select(parts);
    canvas.reveal(parts[0]);
  } else if (command) {
    side.show(command);
    await act("look");
  } else {
    lower.show("text");
    if (line) text.goTo(line);
  }
  const field = document.getElementById(`field:${key}`);
  field?.closest("details")?.setAttribute("open", "");
  field?.focus();
}

/**
 * @param {string} type
 * @param {PointerEvent | null} drop
 */
async function place(type, drop) {
  if (inside) return say("error", "Parts can be added only at the top level.");
  const dropped = drop && canvas.pointOf(drop);
  await act("add", () => ({ type_name: type, ...(dropped ?? freePlace()) }));
  if (drop) canvas.element.focus({ preventScroll: true });
  for (const name of selection) canvas.reveal(name);
}

/** @returns {Point} The first free place to the right of the selected part, or of the middle of the view. */
function freePlace() {
  const { x, y } = canvas.parts.get([...selection][0])?.part ?? canvas.pointOf(canvas.middle);
  const place = { x, y };
  const isNear = (/** @type {Point} */ part) => Math.abs(part.x - place.x) < ROOM.x && Math.abs(part.y - y) < ROOM.y;
  while (canvas.drawing.parts.some(isNear)) place.x += GRID;
  return place;
}

/** Hands in what is being typed, so that a command acts on it. */
function finishTyping() {
  if (isTyped(document.activeElement)) document.activeElement.dispatchEvent(new Event("finish"));
}

/** @param {string} command */
function start(command) {
  finishTyping();
  const [name, version] = ["fmu-name", "fmi"].map((id) => /** @type {HTMLInputElement} */ (byId(id)).value);
  act("start", command === "export" ? { command, file_name: name, fmi: Number(version) } : { command });
}

/** What each button does. @type {Record<string, () => unknown>} */
const BUTTONS = {
  save: () => (finishTyping(), act("save")),
  overwrite: () => act("save", { on_conflict: "overwrite" }),
  reload: () => act("reload"),
  undo: () => act("undo"),
  redo: () => act("redo"),
  flip: () => act("flip", { names: [...selection] }),
  duplicate: () => act("duplicate", { names: [...selection] }),
  delete: () => act("delete", { names: [...selection], ports: selectedEnds }),
  arrange: () => act("arrange").then(() => canvas.fit()),
  stop: () => act("stop"),
  "zoom-in": () => canvas.zoom(ZOOM_STEP),
  "zoom-out": () => canvas.zoom(1 / ZOOM_STEP),
  fit: () => canvas.fit(),
  error: () => say("error", ""),
};

/** The button that each key presses. @type {Record<string, string>} */
const KEYS = { "ctrl+s": "save", "ctrl+enter": "run" };
/** @type {Record<string, string>} */
const KEYS_OUTSIDE_FIELDS = { "ctrl+z": "undo", "ctrl+y": "redo", "ctrl+shift+z": "redo", "ctrl+d": "duplicate" };
/** @type {Record<string, string>} */
const KEYS_ON_THE_DRAWING = {
  delete: "delete",
  backspace: "delete",
  f: "flip",
  "+": "zoom-in",
  "-": "zoom-out",
  0: "fit",
};
/** @type {Record<string, Point>} */
const ARROWS = {
  arrowleft: { x: -GRID, y: 0 },
  arrowright: { x: GRID, y: 0 },
  arrowup: { x: 0, y: -GRID },
  arrowdown: { x: 0, y: GRID },
};

/**
 * @param {KeyboardEvent} event
 * @returns {boolean} Whether the key means something here.
 */
function pressKey(event) {
  const isControl = event.ctrlKey || event.metaKey;
  const key = (isControl ? `ctrl+${event.shiftKey ? "shift+" : ""}` : "") + event.key.toLowerCase();
  const target = /** @type {SVGElement} */ (event.target);
  const isOnDrawing = canvas.element.contains(target);
  const button =
    KEYS[key] ?? (isTyped(target) ? "" : (KEYS_OUTSIDE_FIELDS[key] ?? (isOnDrawing && KEYS_ON_THE_DRAWING[key])));
  const part = target.dataset.part;
  if (button) byId(button).click();
  else if (!isOnDrawing) return false;
  else if (key === "ctrl+a") select(canvas.drawing.parts.filter((each) => !each.is_own_port).map((each) => each.name));
  else if (key === "escape") select([]);
  else if (key === "f2") /** @type {HTMLInputElement | null} */ (document.getElementById("part-name"))?.select();
  else if ((key === "enter" || key === " ") && part) select(event.shiftKey ? [...selection, part] : [part]);
  else if (key in ARROWS && selection.size && isEditable()) act("move", { names: [...selection], ...ARROWS[key] });
  else if (key in ARROWS) canvas.pan(-4 * ARROWS[key].x, -4 * ARROWS[key].y);
  else return false;
  return true;
}

/** @param {PointerEvent} press */
function resizePanes(press) {
  press.preventDefault();
  const most = byId("lower").offsetHeight + byId("sheet").offsetHeight - LEAST_PANE_PIXELS;
  const move = (/** @type {PointerEvent} */ event) => {
    byId("lower").style.height = `${Math.min(Math.max(innerHeight - event.clientY, LEAST_PANE_PIXELS), most)}px`;
  };
  followDrag(press, { move, end() {} });
}

addEventListener("click", (event) => {
  const pressed = /** @type {HTMLElement | null} */ (/** @type {Element} */ (event.target).closest("button, #error"));
  if (!pressed || pressed.ariaDisabled === "true") return;
  if (pressed.dataset.start) start(pressed.dataset.start);
  else BUTTONS[pressed.id]?.();
});
addEventListener("keydown", (event) => pressKey(event) && event.preventDefault());
addEventListener("beforeunload", (event) => {
  finishTyping();
  if (text.hasTyping || isWaiting()) event.preventDefault();
});
byId("divider").addEventListener("pointerdown", resizePanes);
followPointer(canvas, {
  act,
  select,
  open,
  isEditable,
  selection: () => selection,
  async fitting(port) {
    const upToDate = followRenames();
    return (await send(() => ({ action: "fitting", arguments: { port: upToDate(port) } })))?.ports ?? [];
  },
});
showPalette(place);

const first = await act("look");
if (first && !first.status.is_readable) goTo(first.status.problems[0]);
