/** Opens nested systems in a page's schematics, and marks the modes of clutches and brakes on them. */

const SVG = "http://www.w3.org/2000/svg";

/**
 * Marks parts as locked, slipping or open, by colour and by a word. All other parts lose their marks.
 * A name that is no part's, such as that of a contact within a part, marks the part that holds it. A closed system
 * shows "slipping" if anything in it slips.
 * @param {ParentNode} element Holds the schematics.
 * @param {Record<string, "locked" | "slipping" | "open">} modes By dotted name.
 */
export function showModes(element, modes) {
  const parts = [...element.querySelectorAll("[data-part]")];
  const entries = Object.entries(modes);
  for (const part of parts) {
    const name = part.getAttribute("data-part");
    const own = entries.find(([key]) => key === name)?.[1];
    const inner = entries.filter(([key]) => key.startsWith(`${name}.`)).map(([, mode]) => mode);
    const telling = part.hasAttribute("data-opens") ? ["slipping"] : ["slipping", "locked", "open"];
    mark(part, own ?? telling.find((mode) => inner.some((each) => each === mode)) ?? "");
  }
}

/**
 * @param {Element} part
 * @param {string} mode It is empty for no mark.
 */
function mark(part, mode) {
  if ((part.getAttribute("data-mode") ?? "") === mode) return;
  part.querySelector(".mode")?.remove();
  part.removeAttribute("data-mode");
  if (!mode) return;
  part.setAttribute("data-mode", mode);
  const word = document.createElementNS(SVG, "text");
  word.setAttribute("class", "mode");
  word.setAttribute("x", "5");
  word.setAttribute("y", part.getAttribute("data-mode-y") ?? "0");
  word.textContent = mode;
  part.append(word);
}

/**
 * Shows one schematic at a time, with a trail of the systems around it. Those that no part opens stay folded below.
 * @param {HTMLElement} section
 */
function makeNavigable(section) {
  const diagrams = new Map(
    [...section.querySelectorAll("div")].map((diagram) => [diagram.dataset.system ?? "", diagram]),
  );
  const top = diagrams.get("");
  if (!top?.querySelector("[data-opens]")) return;
  const trail = document.createElement("nav");
  trail.setAttribute("aria-label", "Nested systems");
  top.before(trail);
  const reachable = new Map([["", top]]);
  let shown = "";

  /** @param {string} name */
  function show(name) {
    shown = name;
    for (const [each, diagram] of reachable) diagram.classList.toggle("closed", each !== name);
    const steps = name ? name.split(".") : [];
    const buttons = ["Whole system", ...steps].map((label, depth) => {
      const button = document.createElement("button");
      button.textContent = label;
      if (depth === steps.length) button.setAttribute("aria-current", "true");
      button.addEventListener("click", () => goTo(steps.slice(0, depth).join(".")));
      return button;
    });
    const hint = reachable.get(name)?.querySelector("[data-opens]") ? "Click a part with a plus sign to open it." : "";
    trail.replaceChildren(...buttons, hint);
  }

  /**
   * The focus goes to the part that was left, or else to the trail, so that it is never lost in a hidden schematic.
   * @param {string} name
   */
  function goTo(name) {
    const left = shown;
    show(name);
    const parts = [...(reachable.get(name)?.querySelectorAll("g") ?? [])];
    const origin = parts.find((part) => `${left}.`.startsWith(`${part.dataset.part}.`));
    (origin ?? [...trail.querySelectorAll("button")].pop())?.focus();
  }

  for (const diagram of reachable.values()) {
    for (const part of diagram.querySelectorAll("g")) {
      const name = part.dataset.part ?? "";
      const inside = diagrams.get(name);
      if (!part.hasAttribute("data-opens") || !inside) continue;
      inside.closest("details")?.replaceWith(inside);
      reachable.set(name, inside);
      part.setAttribute("role", "button");
      part.setAttribute("tabindex", "0");
      part.setAttribute("aria-label", `Open ${name}`);
      part.addEventListener("click", () => goTo(name));
      part.addEventListener("keydown", (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        goTo(name);
      });
    }
  }
  section.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && shown) goTo(shown.split(".").slice(0, -1).join("."));
  });
  show("");
}

for (const section of document.querySelectorAll(".schematics")) {
  if (section instanceof HTMLElement) makeNavigable(section);
}
