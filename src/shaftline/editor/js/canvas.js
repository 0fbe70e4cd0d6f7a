// Shows the drawing, with its selection and its problems, at a chosen place and scale.

import { groupOf, showItems, svgElement } from "./elements.js";

/** @import { Drawing, Part, Point, Problem, Wire } from "./messages.js" */

export const GRID = 10;
const [LEAST_SCALE, USUAL_SCALE, GREATEST_SCALE] = [0.05, 1.5, 5];
/** In pixels, around a drawing that is fitted into the view. */
const MARGIN = 40;
/** In the drawing's units: how near to a port the pointer has to be. */
const PORT_REACH = 6;
const BADGE_RADIUS = 5.5;

export class Canvas {
  /** @type {Drawing} */
  drawing = { bounds: { left: 0, top: 0, right: 0, bottom: 0 }, parts: [], wires: [] };
  /** @type {Map<string, { part: Part, element: SVGGElement }>} */
  parts = new Map();
  /** @type {{ wire: Wire, element: Element }[]} */
  wires = [];
  /** The place of every port, by its dotted name. @type {Map<string, Point>} */
  ports = new Map();
  /** Holds what is shown only during a drag. */
  overlay = svgElement("g", { class: "overlay" });
  scale = USUAL_SCALE;
  #shift = { x: 0, y: 0 };
  #layers = { all: svgElement("g"), wires: svgElement("g"), parts: svgElement("g"), badges: svgElement("g") };

  /** @param {SVGSVGElement} element */
  constructor(element) {
    this.element = element;
    const { all, wires, parts, badges } = this.#layers;
    all.append(wires, parts, badges, this.overlay);
    element.append(all);
    this.#place();
  }

  /** @param {Drawing} drawing */
  show(drawing) {
    const focused = /** @type {SVGElement | null} */ (this.element.querySelector(".part:focus"));
    this.drawing = drawing;
    const wires = showItems(this.#layers.wires, drawing.wires, wireElement, (wire) => wire.svg);
    this.wires = drawing.wires.map((wire, i) => ({ wire, element: wires[i] }));
    const parts = showItems(this.#layers.parts, drawing.parts, partElement, (part) => [part.type, part.svg]);
    this.parts = new Map(
      drawing.parts.map((part, i) => [part.name, { part, element: /** @type {SVGGElement} */ (parts[i]) }]),
    );
    if (focused && !focused.isConnected) {
      (this.parts.get(focused.dataset.part ?? "")?.element ?? this.element).focus({ preventScroll: true });
    }
    this.ports.clear();
    for (const { name, x, y, ports } of drawing.parts) {
      for (const port of ports) this.ports.set(`${name}.${port.name}`, { x: x + port.x, y: y + port.y });
    }
    this.displace([...this.parts.keys()], { x: 0, y: 0 });
  }

  /**
   * Shows some parts away from their places.
   *
   * @param {Iterable<string>} names
   * @param {Point} by
   */
  displace(names, by) {
    for (const name of names) {
      const shown = this.parts.get(name);
      shown?.element.setAttribute("transform", `translate(${shown.part.x + by.x} ${shown.part.y + by.y})`);
    }
  }

  /**
   * @param {Set<string>} parts
   * @param {string[]} ends Those of the selected wire.
   */
  showSelection(parts, ends) {
    for (const [name, { element }] of this.parts) {
      element.classList.toggle("selected", parts.has(name));
      element.ariaPressed = String(parts.has(name));
    }
    for (const { wire, element } of this.wires) element.classList.toggle("selected", ends.includes(wire.ends[0]));
  }

  /**
   * @param {Problem[]} problems
   * @param {string} inside The nested system that is shown.
   */
  showProblems(problems, inside) {
    const marked = this.drawing.parts.map(({ name, x, y, width, height }) => {
      /** @param {Problem} problem */
      const concerns = (problem) =>
        inside
          ? namesIn(problem.message).some((each) => `.${each}.`.includes(`.${inside}.${name}.`))
          : problem.parts.includes(name);
      return { name, x: x + width / 2, y: y - height / 2, words: problems.filter(concerns).map((p) => p.message) };
    });
    showItems(
      this.#layers.badges,
      marked.filter((mark) => mark.words.length),
      badgeElement,
    );
  }

  /**
   * @param {{ clientX: number, clientY: number }} event
   * @returns {Point} Its place in the drawing.
   */
  pointOf(event) {
    const { left, top } = this.element.getBoundingClientRect();
    const { x, y } = this.#shift;
    return { x: (event.clientX - left - x) / this.scale, y: (event.clientY - top - y) / this.scale };
  }

  /** The middle of the view, as a pointer would give it. */
  get middle() {
    const { left, top, width, height } = this.element.getBoundingClientRect();
    return { clientX: left + width / 2, clientY: top + height / 2 };
  }

  /**
   * @param {number} x In pixels.
   * @param {number} y
   */
  pan(x, y) {
    this.#shift = { x: this.#shift.x + x, y: this.#shift.y + y };
    this.#place();
  }

  /**
   * @param {number} factor
   * @param {{ clientX: number, clientY: number }} about The point that stays.
   */
  zoom(factor, about = this.middle) {
    const { x, y } = this.pointOf(about);
    const earlier = this.scale;
    this.scale = Math.min(Math.max(earlier * factor, LEAST_SCALE), GREATEST_SCALE);
    this.pan(x * (earlier - this.scale), y * (earlier - this.scale));
  }

  /** Brings the whole drawing into view. */
  fit() {
    const { left, top, right, bottom } = this.drawing.bounds;
    const { width, height } = this.element.getBoundingClientRect();
    const fitting = Math.min((width - 2 * MARGIN) / (right - left), (height - 2 * MARGIN) / (bottom - top));
    this.scale = Math.max(Math.min(fitting, USUAL_SCALE), LEAST_SCALE);
    this.#shift = { x: (width - this.scale * (left + right)) / 2, y: (height - this.scale * (top + bottom)) / 2 };
    this.#place();
  }

  /** Pans to a part, if it is out of view. @param {string} name */
  reveal(name) {
    const part = this.parts.get(name)?.part;
    if (!part) return;
    const { width, height } = this.element.getBoundingClientRect();
    const [x, y] = [this.#shift.x + part.x * this.scale, this.#shift.y + part.y * this.scale];
    if (x < 0 || x > width || y < 0 || y > height) this.pan(width / 2 - x, height / 2 - y);
  }

  #place() {
    const { x, y } = this.#shift;
    this.#layers.all.setAttribute("transform", `translate(${x} ${y}) scale(${this.scale})`);
  }
}

/** The dotted names in a text. @param {string} text */
function namesIn(text) {
  return text.match(/[\p{L}\d_.[\]]+/gu) ?? [];
}

/** @param {Part} part */
function partElement(part) {
  const element = groupOf(part.svg);
  element.classList.add(part.is_own_port ? "own-port" : "part");
  if (part.is_own_port) return element;
  element.dataset.part = part.name;
  element.tabIndex = 0;
  element.role = "button";
  element.ariaLabel = `${part.name}: ${part.type}`;
  for (const port of part.ports) {
    const handle = svgElement("circle", { class: "handle", cx: port.x, cy: port.y, r: PORT_REACH });
    handle.dataset.handle = `${part.name}.${port.name}`;
    handle.appendChild(svgElement("title")).textContent = `${port.name} (${port.domain})`;
    element.append(handle);
  }
  return element;
}

/** @param {Wire} wire */
function wireElement(wire) {
  const element = groupOf(wire.svg);
  const grip = svgElement("path", { class: "grip", d: element.querySelector("path")?.getAttribute("d") ?? "" });
  grip.appendChild(svgElement("title")).textContent = wire.ends.join(", ");
  element.append(grip);
  return element;
}

/** @param {{ name: string, x: number, y: number, words: string[] }} mark */
function badgeElement({ name, x, y, words }) {
  const badge = svgElement("g", { class: "badge", transform: `translate(${x} ${y - BADGE_RADIUS})` });
  badge.dataset.problemOf = name;
  badge.appendChild(svgElement("title")).textContent = words.join("\n");
  badge.append(svgElement("circle", { r: BADGE_RADIUS }));
  badge.appendChild(svgElement("text")).textContent = "!";
  return badge;
}
