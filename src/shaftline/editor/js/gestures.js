// What the pointer does on the drawing: it selects, moves, connects, pans and zooms.

import { GRID } from "./canvas.js";
import { followDrag, svgElement } from "./elements.js";
import { followRenames } from "./renames.js";

/** @import { Canvas } from "./canvas.js" */
/** @import { Act, Point } from "./messages.js" */

/**
 * @typedef {object} Host
 * @property {Act} act
 * @property {() => Set<string>} selection
 * @property {(parts: string[], ends?: string[]) => void} select
 * @property {(part: string) => void} open
 * @property {(port: string) => Promise<string[]>} fitting
 * @property {() => boolean} isEditable
 */

const [MAIN_BUTTON, MIDDLE_BUTTON] = [0, 1];
/** In the drawing's units: a wire that is let go so near to a fitting port is joined to it. */
const SNAP_REACH = 22;
const ZOOM_PER_PIXEL = 0.002;

/**
 * @param {Canvas} canvas
 * @param {Host} host
 */
export function followPointer(canvas, host) {
  /** @param {Event} event */
  const targetOf = (event) => /** @type {SVGElement} */ (event.target);
  /** @param {Event} event */
  const partAt = (event) => {
    const element = /** @type {SVGElement | null} */ (targetOf(event).closest("[data-part], [data-problem-of]"));
    return element?.dataset.part ?? element?.dataset.problemOf;
  };
  canvas.element.addEventListener("pointerdown", (event) => {
    if (event.button !== MAIN_BUTTON && event.button !== MIDDLE_BUTTON) return;
    const [port, part] = [targetOf(event).dataset.handle, partAt(event)];
    const wire = canvas.wires.find(({ element }) => element.contains(targetOf(event)))?.wire;
    // A field that is being typed in has to hand in its value while its own part is still selected.
    canvas.element.focus({ preventScroll: true });
    if (event.button === MIDDLE_BUTTON) pan(canvas, event, () => {});
    else if (port && part && host.isEditable()) connect(canvas, host, event, port, part);
    else if (part) move(canvas, host, event, part);
    else if (wire) host.select([], wire.ends);
    else if (event.shiftKey) selectWithin(canvas, host, event);
    else pan(canvas, event, () => host.select([]));
  });
  canvas.element.addEventListener("dblclick", (event) => {
    const part = partAt(event);
    if (part) host.open(part);
  });
  const zoom = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    canvas.zoom(Math.exp(-event.deltaY * ZOOM_PER_PIXEL), event);
  };
  canvas.element.addEventListener("wheel", zoom, { passive: false });
}

/**
 * @param {Canvas} canvas
 * @param {PointerEvent} press
 * @param {() => void} onClick
 */
function pan(canvas, press, onClick) {
  let last = press;
  followDrag(press, {
    move(event) {
      canvas.pan(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    },
    end: (event, hasMoved) => event && !hasMoved && onClick(),
  });
}

/**
 * @param {Canvas} canvas
 * @param {Host} host
 * @param {PointerEvent} press
 */
function selectWithin(canvas, host, press) {
  const from = canvas.pointOf(press);
  const frame = canvas.overlay.appendChild(svgElement("path", { class: "marquee" }));
  followDrag(press, {
    move(event) {
      const to = canvas.pointOf(event);
      frame.setAttribute("d", `M${from.x} ${from.y}H${to.x}V${to.y}H${from.x}z`);
    },
    end(event) {
      frame.remove();
      if (!event) return;
      const to = canvas.pointOf(event);
      const within = canvas.drawing.parts.filter(
        ({ x, y, is_own_port }) => !is_own_port && (x - from.x) * (x - to.x) <= 0 && (y - from.y) * (y - to.y) <= 0,
      );
      host.select([...host.selection(), ...within.map((part) => part.name)]);
    },
  });
}

/**
 * @param {Canvas} canvas
 * @param {Host} host
 * @param {PointerEvent} press
 * @param {string} pressed
 */
function move(canvas, host, press, pressed) {
  const wasSelected = host.selection().has(pressed);
  if (press.shiftKey || press.ctrlKey || press.metaKey) {
    const others = [...host.selection()].filter((name) => name !== pressed);
    host.select(wasSelected ? others : [...others, pressed]);
    return;
  }
  host.select(wasSelected ? [...host.selection()] : [pressed]);
  if (!host.isEditable()) return;
  const names = new Set(host.selection());
  const from = canvas.pointOf(press);
  const bands = svgElement("path", { class: "band" });
  /** @param {string} port */
  const isMoved = (port) => names.has(port.slice(0, port.indexOf(".")));
  const stretched = canvas.wires.filter(({ wire }) => wire.ends.some(isMoved));
  const upToDate = followRenames();
  let by = { x: 0, y: 0 };

  /** While parts move, straight lines stand in for their wires. @param {string} port */
  const end = (port) => {
    const { x, y } = canvas.ports.get(port) ?? from;
    return isMoved(port) ? `${x + by.x} ${y + by.y}` : `${x} ${y}`;
  };
  followDrag(press, {
    move(event) {
      const to = canvas.pointOf(event);
      by = { x: onGrid(to.x - from.x), y: onGrid(to.y - from.y) };
      canvas.displace([...names].map(upToDate), by);
      bands.setAttribute("d", stretched.map(({ wire }) => `M${wire.ends.map(end).join(" ")}`).join(""));
      if (bands.isConnected) return;
      canvas.overlay.append(bands);
      for (const { element } of stretched) element.classList.add("stretched");
    },
    async end(event, hasMoved) {
      if (event && (by.x || by.y)) await host.act("move", { names: [...names].map(upToDate), ...by });
      else if (event && !hasMoved && names.size > 1) host.select([pressed]);
      canvas.displace([...names].map(upToDate), { x: 0, y: 0 });
      bands.remove();
      for (const { element } of stretched) element.classList.remove("stretched");
    },
  });
}

/**
 * @param {Canvas} canvas
 * @param {Host} host
 * @param {PointerEvent} press
 * @param {string} first
 * @param {string} part
 */
function connect(canvas, host, press, first, part) {
  const from = canvas.ports.get(first) ?? canvas.pointOf(press);
  const offers = canvas.overlay.appendChild(svgElement("g"));
  const band = offers.appendChild(svgElement("path", { class: "band" }));
  const label = svgElement("text", { class: "offer-name" });
  /** @type {(Point & { name: string })[]} */
  let targets = [];
  const upToDate = followRenames();
  const offered = host.fitting(first).then((names) => {
    targets = names.flatMap((name) => (canvas.ports.has(name) ? { name, ...(canvas.ports.get(name) ?? from) } : []));
    for (const { name, x, y } of targets) {
      offers.appendChild(svgElement("circle", { class: "offer", cx: x, cy: y, r: 4.5 })).dataset.offer = name;
    }
    offers.append(label);
  });

  /** @param {Point} point */
  const nearest = (point) => {
    const distance = (/** @type {Point} */ to) => Math.hypot(to.x - point.x, to.y - point.y);
    const near = targets.filter((target) => distance(target) < Math.min(SNAP_REACH, distance(from)));
    return near.sort((a, b) => distance(a) - distance(b)).at(0);
  };
  followDrag(press, {
    move(event) {
      const target = nearest(canvas.pointOf(event));
      const { x, y } = target ?? canvas.pointOf(event);
      band.setAttribute("d", `M${from.x} ${from.y} ${x} ${y}`);
      label.setAttribute("transform", `translate(${x} ${y - 12})`);
      label.textContent = target?.name ?? "";
    },
    async end(event, hasMoved) {
      await offered;
      const second = event && hasMoved && nearest(canvas.pointOf(event));
      if (second) await host.act("connect", { first: upToDate(first), second: second.name });
      else if (event && !hasMoved) host.select([upToDate(part)]);
      offers.remove();
    },
  });
}

/** @param {number} length */
function onGrid(length) {
  return Math.round(length / GRID) * GRID;
}
