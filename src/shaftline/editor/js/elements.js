// Small tools for building the page. Users' text is only ever set as text.

import { append } from "../../report/js/chart/elements.js";

const SVG = "http://www.w3.org/2000/svg";

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no element ${id}`);
  return element;
}

/**
 * @param {Element} parent
 * @param {string} text
 * @param {() => unknown} onClick
 * @param {string} className
 */
export function appendButton(parent, text, onClick, className = "") {
  const button = append(parent, "button", className, text);
  button.addEventListener("click", onClick);
  return button;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number>} attributes
 */
export function svgElement(tag, attributes = {}) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/**
 * @param {string} markup SVG from the library, which has escaped every name in it.
 * @returns {SVGGElement} A group that holds it.
 */
export function groupOf(markup) {
  const parsed = new DOMParser().parseFromString(`<g xmlns="${SVG}">${markup}</g>`, "image/svg+xml");
  return /** @type {SVGGElement} */ (/** @type {Element} */ (document.adoptNode(parsed.documentElement)));
}

/** @type {WeakMap<Element, string>} */
const identities = new WeakMap();

/**
 * Gives a container one child for each item. A child whose item is as before stays, with its focus and typed text.
 *
 * @template Item
 * @param {Element} container
 * @param {Item[]} items
 * @param {(item: Item) => Element} build
 * @param {(item: Item) => unknown} identify Gives all that `build` reads of an item.
 * @returns {Element[]} The children.
 */
export function showItems(container, items, build, identify = (item) => item) {
  const earlier = new Map([...container.children].map((child) => [identities.get(child), child]));
  const children = items.map((item) => {
    const identity = JSON.stringify(identify(item));
    const child = earlier.get(identity) ?? build(item);
    earlier.delete(identity);
    identities.set(child, identity);
    return child;
  });
  const wanted = new Set(children);
  for (const child of [...container.children]) if (!wanted.has(child)) child.remove();
  let place = container.firstElementChild;
  for (const child of children) {
    if (child === place) place = place.nextElementSibling;
    else container.insertBefore(child, place);
  }
  return children;
}

/**
 * Follows a pointer from its press to its release.
 *
 * @param {PointerEvent} press
 * @param {object} drag
 * @param {(event: PointerEvent) => void} drag.move
 * @param {(event: PointerEvent | null, hasMoved: boolean) => unknown} drag.end Gets null if Escape ended the drag.
 */
export function followDrag(press, drag) {
  const SLACK = 3; // pixels, within which a press is still a click
  const finished = new AbortController();
  const options = { signal: finished.signal, capture: true };
  let hasMoved = false;
  /** @param {PointerEvent | null} event */
  const end = (event) => {
    finished.abort();
    drag.end(event, hasMoved);
  };
  const move = (/** @type {PointerEvent} */ event) => {
    hasMoved ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > SLACK;
    if (hasMoved) drag.move(event);
  };
  addEventListener("pointermove", move, options);
  addEventListener("pointerup", end, options);
  addEventListener("pointercancel", () => end(null), options);
  addEventListener("keydown", (event) => event.key === "Escape" && end(null), options);
}

/** The tabs within an element, each with the panels of its name. */
export class Tabs {
  /**
   * @param {HTMLElement} element
   * @param {string} first
   * @param {() => void} onChosen Is called when the user chooses a tab.
   */
  constructor(element, first, onChosen) {
    this.members = /** @type {HTMLElement[]} */ ([...element.querySelectorAll("[data-tab]")]);
    this.name = first;
    this.show(first);
    for (const tab of this.members.filter((member) => member.role === "tab")) {
      tab.addEventListener("click", () => {
        this.show(tab.dataset.tab ?? "");
        onChosen();
      });
    }
  }

  /** @param {string} name */
  show(name) {
    this.name = name;
    for (const member of this.members) {
      if (member.role === "tab") member.ariaSelected = String(member.dataset.tab === name);
      else member.hidden = member.dataset.tab !== name;
    }
  }
}
