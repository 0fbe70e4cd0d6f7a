// Turns what the reader does with mouse, fingers and keys into moves of a chart.

import { clamp } from "./scale.js";

/**
 * @typedef {object} Moves What a chart can do. Places are shares of the visible width.
 * @property {() => boolean} isZoomed
 * @property {() => void} remember Makes the present view one that `back` returns to.
 * @property {(from: number, to: number) => void} show Shows a stretch, which may reach beyond the view.
 * @property {(factor: number) => void} magnify Zooms about the cursor.
 * @property {(shares: [number, number] | null) => void} mark Shows the stretch that is being chosen.
 * @property {(share: number) => void} nudge Moves the cursor.
 * @property {(direction: number) => void} toEvent Moves the cursor to the next or the previous event.
 * @property {() => void} back
 * @property {() => void} reset
 */

/** In pixels. A shorter drag is a click. */
const LEAST_DRAG = 6;
/** Turning the wheel by so many pixels doubles or halves the view. */
const WHEEL_DOUBLING = 200;
const PIXELS_PER_LINE = 30;
/** In milliseconds. After a longer rest of the wheel, the view is remembered again. */
const WHEEL_REST = 500;
const CURSOR_STEP = 0.01;
const PAN_STEP = 0.2;
export const ZOOM_STEP = 2;

export const HINTS = {
  mouse: "Drag or Ctrl+wheel to zoom, Shift+drag to pan, double-click to show all.",
  touch: "Pinch to zoom, drag to pan, tap to read values.",
  keys: "+ and − zoom, ← and → move the cursor, Shift+← and Shift+→ pan, N and P go to events, 0 shows all.",
};

/**
 * @param {HTMLElement} area The part of a panel within its axes.
 * @param {Moves} moves
 * @param {(across: number, up: number) => void} point Puts the cursor near a place in the area.
 */
export function followPointers(area, moves, point) {
  /** @type {Map<number, number>} The place of each pointer that is down. */
  const down = new Map();
  let [began, pans, hasMoved, wheeledAt] = [0, false, false, -Infinity];

  /** @param {MouseEvent} event */
  function placeOf(event) {
    const box = area.getBoundingClientRect();
    return [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
  }

  /**
   * @param {number} place
   * @returns {[number, number]}
   */
  const chosen = (place) => [Math.max(Math.min(began, place), 0), Math.min(Math.max(began, place), 1)];

  area.addEventListener("pointerdown", (event) => {
    if (event.button > 1) return;
    const [place, height] = placeOf(event);
    area.setPointerCapture(event.pointerId);
    down.set(event.pointerId, place);
    if (down.size > 1) return;
    [began, hasMoved] = [place, false];
    pans = event.pointerType === "touch" || event.shiftKey || event.button === 1;
    point(place, height);
  });

  area.addEventListener("pointermove", (event) => {
    const [place, height] = placeOf(event);
    const before = down.get(event.pointerId);
    if (before === undefined) return point(place, height);
    if (!hasMoved && down.size === 1 && Math.abs(place - began) * area.clientWidth < LEAST_DRAG) return;
    const other = [...down].find(([id]) => id !== event.pointerId)?.[1];
    if (!hasMoved && pans) moves.remember();
    hasMoved = true;
    down.set(event.pointerId, place);
    if (other !== undefined) {
      // What lay under each finger stays under it.
      const width = clamp((before - other) / (place - other), 1 / ZOOM_STEP, ZOOM_STEP) || 1;
      moves.show(other * (1 - width), other + (1 - other) * width);
    } else if (pans && moves.isZoomed()) {
      moves.show(before - place, 1 + before - place);
    } else {
      if (!pans) moves.mark(chosen(place));
      point(clamp(place, 0, 1), height);
    }
  });

  area.addEventListener("pointerup", (event) => {
    if (!down.delete(event.pointerId) || pans) return;
    moves.mark(null);
    const [from, to] = chosen(placeOf(event)[0]);
    if ((to - from) * area.clientWidth < LEAST_DRAG) return;
    moves.remember();
    moves.show(from, to);
  });

  area.addEventListener("pointercancel", (event) => {
    down.delete(event.pointerId);
    moves.mark(null);
  });

  area.addEventListener("dblclick", moves.reset);

  // The plain wheel is left to scroll the page. Pinching a touchpad arrives as the wheel with Ctrl.
  const onWheel = (/** @type {WheelEvent} */ event) => {
    const zooms = event.ctrlKey || event.metaKey;
    const isSideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!zooms && !((isSideways || event.shiftKey) && moves.isZoomed())) return;
    event.preventDefault();
    if (event.timeStamp - wheeledAt > WHEEL_REST) moves.remember();
    wheeledAt = event.timeStamp;
    const pixels = (isSideways ? event.deltaX : event.deltaY) * (event.deltaMode ? PIXELS_PER_LINE : 1);
    const [place] = placeOf(event);
    const width = 2 ** (pixels / WHEEL_DOUBLING);
    if (zooms) moves.show(place * (1 - width), place + (1 - place) * width);
    else moves.show(pixels / area.clientWidth, 1 + pixels / area.clientWidth);
  };
  area.addEventListener("wheel", onWheel, { passive: false });
}

/**
 * @param {HTMLElement} element
 * @param {Moves} moves
 */
export function followKeys(element, moves) {
  element.addEventListener("keydown", (event) => {
    /** @param {number} direction */
    function sideways(direction) {
      if (!event.shiftKey) return moves.nudge(direction * CURSOR_STEP);
      if (!event.repeat) moves.remember();
      moves.show(direction * PAN_STEP, 1 + direction * PAN_STEP);
    }
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      "+": () => moves.magnify(ZOOM_STEP),
      "=": () => moves.magnify(ZOOM_STEP),
      "-": () => moves.magnify(1 / ZOOM_STEP),
      arrowleft: () => sideways(-1),
      arrowright: () => sideways(1),
      n: () => moves.toEvent(1),
      p: () => moves.toEvent(-1),
      backspace: moves.back,
      0: moves.reset,
    };
    const action = actions[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
