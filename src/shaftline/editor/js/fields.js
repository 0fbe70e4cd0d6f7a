// The fields of a form. Each hands in its text as it was typed, and the server judges it.

import { append } from "../../report/js/chart/elements.js";
import { appendButton, svgElement } from "./elements.js";

/** @import { Act, Curve, Field } from "./messages.js" */

const [CURVE_WIDTH, CURVE_HEIGHT] = [280, 110];
const CURVE_MARGINS = { left: 52, right: 8, top: 8, bottom: 20 };
const MOST_DOTS = 40;
const [LETTERS_IN_A_ROW, MOST_ROWS] = [34, 8];
const CONTROLS = {
  value: typedControl,
  lines: typedControl,
  choice: choiceControl,
  addition: additionControl,
  names: namesControl,
};

/**
 * @param {Field} field
 * @param {Act} act
 */
export function fieldElement(field, act) {
  const element = document.createElement("div");
  element.className = `field ${field.kind}`;
  const label = append(element, "label", "", field.label);
  const control = CONTROLS[field.kind](element, field, act);
  control.id = label.htmlFor = `field:${field.key}`;
  control.ariaInvalid = String(Boolean(field.problem));
  const limits = [field.unit && `in ${field.unit}`, field.bounds].filter(Boolean).join(", ");
  append(element, "small", "", [field.meaning, limits].filter(Boolean).join("; "));
  if (field.problem) append(element, "small", "fail", field.problem);
  if (field.curves.length) element.append(picture(field));
  return element;
}

/**
 * Hands in a control's text when it is left, or on Enter unless a bracket is still open. Escape takes the typing back.
 *
 * @param {HTMLInputElement | HTMLTextAreaElement} control
 * @param {string} text What it holds now.
 * @param {(text: string) => unknown} handIn
 */
export function followTyping(control, text, handIn) {
  control.value = control.defaultValue = text;
  control.spellcheck = false;
  control.autocomplete = "off";
  const finish = () => {
    if (control.value === control.defaultValue || !control.isConnected) return;
    control.defaultValue = control.value;
    handIn(control.value);
  };
  // A control also loses the focus just before it is replaced, and what is half typed must not be handed in then.
  control.addEventListener("blur", () => queueMicrotask(finish));
  control.addEventListener("finish", finish);
  control.addEventListener("focus", () => delete control.dataset.typed);
  control.addEventListener("input", () => (control.dataset.typed = "true"));
  /** @type {HTMLElement} */ (control).addEventListener("keydown", (event) => {
    if (event.key === "Escape") control.value = control.defaultValue;
    const count = (/** @type {RegExp} */ brackets) => control.value.match(brackets)?.length ?? 0;
    const isUnfinished = control instanceof HTMLTextAreaElement && count(/[[{]/g) > count(/[\]}]/g);
    if (event.key !== "Enter" || event.shiftKey || isUnfinished) return;
    event.preventDefault();
    finish();
  });
}

/**
 * Adds a list whose choice does something. The keys only browse in it, until Enter is pressed.
 *
 * @param {Element} parent
 * @param {string} prompt Stands for no choice.
 * @param {string[]} choices
 * @param {(choice: string) => unknown} onChosen
 */
export function appendChoice(parent, prompt, choices, onChosen) {
  const select = append(parent, "select", "");
  select.append(new Option(prompt, ""), ...choices.map((choice) => new Option(choice, choice)));
  let isBrowsing = false;
  const choose = () => {
    if (select.value) onChosen(select.value);
    select.value = "";
  };
  select.addEventListener("keydown", (event) => {
    isBrowsing = true;
    setTimeout(() => (isBrowsing = false));
    if (event.key !== "Enter" || !select.value) return;
    event.preventDefault();
    choose();
  });
  select.addEventListener("change", () => isBrowsing || choose());
  select.addEventListener("blur", () => (select.value = ""));
  return select;
}

/**
 * @param {Element} parent
 * @param {Field} field
 * @param {Act} act
 */
function typedControl(parent, field, act) {
  const control = append(parent, field.kind === "lines" ? "textarea" : "input", "");
  if (control instanceof HTMLTextAreaElement) {
    const rows = Math.max(field.text.split("\n").length, Math.ceil(field.text.length / LETTERS_IN_A_ROW));
    control.rows = Math.min(rows, MOST_ROWS);
  }
  control.placeholder = field.default;
  followTyping(control, field.text, (text) => act("set", { key: field.key, text }));
  return control;
}

/**
 * @param {Element} parent
 * @param {Field} field
 * @param {Act} act
 */
function choiceControl(parent, field, act) {
  const choices = [...new Set([...field.choices, field.text].filter(Boolean))];
  const select = append(parent, "select", "");
  select.append(new Option(`(${field.default})`, ""), ...choices.map((choice) => new Option(choice, choice)));
  select.value = field.text;
  select.addEventListener("change", async () => {
    if (!(await act("set", { key: field.key, text: select.value }))) select.value = field.text;
  });
  return select;
}

/**
 * @param {Element} parent
 * @param {Field} field
 * @param {Act} act
 */
function additionControl(parent, field, act) {
  return appendChoice(parent, "Add…", field.choices, (text) => act("set", { key: field.key, text }));
}

/**
 * @param {Element} parent
 * @param {Field} field
 * @param {Act} act
 */
function namesControl(parent, field, act) {
  const chips = append(parent, "div", "chips");
  for (const name of field.names) {
    const remove = () => act("choose", { key: field.key, names: field.names.filter((other) => other !== name) });
    appendButton(chips, `${name} ×`, remove, "chip").ariaLabel = `Remove ${name}`;
  }
  const prompt = field.names.length || !field.default ? "Add…" : `(${field.default})`;
  const others = field.choices.filter((name) => !field.names.includes(name));
  return appendChoice(chips, prompt, others, (name) =>
    act("choose", { key: field.key, names: [...field.names, name] }),
  );
}

/** The curve of a table, with its ranges in SI. @param {Field} field */
function picture({ curves, label }) {
  const { left, right, top, bottom } = CURVE_MARGINS;
  const across = axis(curves[0].x, left, CURVE_WIDTH - right);
  const up = axis(
    curves.flatMap((curve) => curve.y),
    CURVE_HEIGHT - bottom,
    top,
  );
  const svg = svgElement("svg", { class: "curve", viewBox: `0 0 ${CURVE_WIDTH} ${CURVE_HEIGHT}`, role: "img" });
  svg.ariaLabel = `The curve of ${label}`;
  svg.append(
    svgElement("path", { class: "axes", d: `M${left} ${top}V${CURVE_HEIGHT - bottom}H${CURVE_WIDTH - right}` }),
  );
  /** @param {Curve} curve */
  const draw = (curve) => {
    const points = curve.x.map((x, row) => ({ cx: across.place(x), cy: up.place(curve.y[row]) }));
    const line = svgElement("path", { d: `M${points.map(({ cx, cy }) => `${cx} ${cy}`).join(" ")}` });
    svg.appendChild(line).appendChild(svgElement("title")).textContent = curve.label;
    if (points.length * curves.length <= MOST_DOTS)
      svg.append(...points.map((at) => svgElement("circle", { ...at, r: 2 })));
  };
  curves.forEach(draw);
  /**
   * @param {number} value
   * @param {Record<string, string | number>} where
   */
  const write = (value, where) => {
    svg.appendChild(svgElement("text", where)).textContent = String(Number(value.toPrecision(4)));
  };
  write(across.least, { x: left, y: CURVE_HEIGHT - 5 });
  write(across.most, { x: CURVE_WIDTH - right, y: CURVE_HEIGHT - 5, "text-anchor": "end" });
  for (const y of new Set([up.least, up.most])) write(y, { x: left - 4, y: up.place(y) + 3, "text-anchor": "end" });
  return svg;
}

/**
 * @param {number[]} values
 * @param {number} from The pixel of the least value.
 * @param {number} to That of the greatest.
 */
function axis(values, from, to) {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const place = (/** @type {number} */ value) =>
    from + (to - from) * (most > least ? (value - least) / (most - least) : 0.5);
  return { least, most, place };
}
