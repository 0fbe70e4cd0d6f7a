// The list of types, from which parts are dragged onto the drawing.

import { append } from "../../report/js/chart/elements.js";
import { json } from "../../report/js/stored.js";
import { byId, followDrag, groupOf } from "./elements.js";

/** @import { PaletteEntry } from "./messages.js" */

/**
 * @param {(type: string, drop: PointerEvent | null) => void} place Adds a part. Without a drop, it chooses the place.
 */
export function showPalette(place) {
  const entries = /** @type {PaletteEntry[]} */ (json("palette")).map((entry) => ({
    ...entry,
    library: entry.type.slice(0, entry.type.lastIndexOf(".")),
    name: entry.type.slice(entry.type.lastIndexOf(".") + 1),
  }));
  const list = byId("types");
  const search = /** @type {HTMLInputElement} */ (byId("search"));

  function show() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    list.replaceChildren();
    if (words.length) {
      const found = entries.map((entry) => ({ entry, rank: rankOf(entry, words) })).filter(({ rank }) => rank > 0);
      for (const { entry } of found.sort((a, b) => b.rank - a.rank)) appendEntry(list, entry, entry.library, place);
      if (!found.length) append(list, "p", "note", "No type has these words.");
      return;
    }
    for (const library of new Set(entries.map((entry) => entry.library))) {
      const folder = append(list, "details", "");
      append(folder, "summary", "", library);
      const members = entries.filter((entry) => entry.library === library);
      const fill = () => members.forEach((entry) => appendEntry(folder, entry, "", place));
      folder.addEventListener("toggle", fill, { once: true });
      folder.open = library === "rotational";
    }
  }
  search.addEventListener("input", show);
  search.addEventListener("keydown", (event) => {
    if (event.key === "Enter") list.querySelector("button")?.click();
  });
  show();
}

/**
 * @param {PaletteEntry & { name: string, library: string }} entry
 * @param {string[]} words
 * @returns {number} 0 if a word is missing. A word counts most as the whole name, and least in the description.
 */
function rankOf(entry, words) {
  const [name, type, summary] = [entry.name, entry.type, entry.summary].map((text) => text.toLowerCase());
  const ranks = words.map((word) =>
    [true, summary.includes(word), type.includes(word), name.startsWith(word), [name, type].includes(word)].lastIndexOf(
      true,
    ),
  );
  if (ranks.includes(0)) return 0;
  const isWholeName = name === words.join("");
  return ranks.reduce((sum, rank) => sum + rank) + Number(isWholeName) + Number(entry.library === "rotational") / 2;
}

/**
 * @param {Element} parent
 * @param {PaletteEntry & { name: string }} entry
 * @param {string} library
 * @param {(type: string, drop: PointerEvent | null) => void} place
 */
function appendEntry(parent, entry, library, place) {
  const button = append(parent, "button", "entry");
  button.dataset.type = entry.type;
  button.title = entry.summary;
  const icon = append(button, "span", "icon");
  icon.append(...groupOf(entry.icon).children);
  // A long name may break before each of its capitals.
  append(append(button, "span", "", entry.name.replace(/(?<=[a-z])(?=[A-Z])/g, "\u200b")), "small", "", library);
  let wasDragged = false;
  button.addEventListener("click", () => wasDragged || place(entry.type, null));
  button.addEventListener("pointerdown", (press) => {
    if (press.button !== 0) return;
    const ghost = /** @type {HTMLElement} */ (icon.cloneNode(true));
    ghost.classList.add("ghost");
    followDrag(press, {
      move(event) {
        wasDragged = true;
        ghost.style.translate = `${event.clientX}px ${event.clientY}px`;
        document.body.append(ghost);
      },
      end(event, hasMoved) {
        ghost.remove();
        setTimeout(() => (wasDragged = false));
        const isOnSheet = event && document.elementFromPoint(event.clientX, event.clientY)?.closest("#sheet");
        if (hasMoved && isOnSheet) place(entry.type, event);
      },
    });
  });
}
