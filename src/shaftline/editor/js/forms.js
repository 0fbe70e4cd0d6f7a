// The side panel: the form of a part or of a command.

import { append } from "../../report/js/chart/elements.js";
import { appendButton, byId, showItems } from "./elements.js";
import { appendChoice, fieldElement, followTyping } from "./fields.js";
import { renamed } from "./renames.js";

/** @import { Act, Form, Group, PortRow, View } from "./messages.js" */

export class Forms {
  #root = byId("form");
  #head = append(this.#root, "div", "");
  #groups = append(this.#root, "div", "");
  #ports = append(this.#root, "div", "");
  #subject = "";

  /**
   * @param {Act} act
   * @param {(part: string) => void} open Looks into a nested system.
   * @param {(old: string, name: string) => Promise<View | null>} rename
   */
  constructor(act, open, rename) {
    this.act = act;
    this.open = open;
    this.rename = rename;
  }

  /**
   * Keeps the focus with a field whose key is about to change.
   *
   * @param {string} old
   * @param {string} name
   */
  noteRename(old, name) {
    const focused = document.activeElement;
    const [, kind, key] = focused?.id.match(/^(field:|port:)(.*)/s) ?? [];
    if (focused && kind) focused.id = kind + renamed(key, old, name);
    this.#subject = renamed(this.#subject, old, name);
  }

  /**
   * @param {View} view
   * @param {string} words What to say if there is no form.
   */
  show({ form, ports, drawing, inside }, words) {
    const focused = this.#root.contains(document.activeElement) ? document.activeElement : null;
    const caret = isTyped(focused) ? [focused.selectionStart, focused.selectionEnd] : [];
    const subject = form?.subject ?? "";
    const part = drawing.parts.find(({ name }) => [inside, name].filter(Boolean).join(".") === subject);
    const head = { form: form && { ...form, groups: [] }, words, part: part?.name, opens: part?.is_system, inside };
    showItems(this.#head, [head], (each) => this.#headElement(each));

    const groups = form?.groups ?? [];
    const boxes = showItems(
      this.#groups,
      groups,
      (group) => this.#groupElement(group),
      (g) => [form?.title, g.heading],
    );
    boxes.forEach((box, i) => showItems(box.children[1], groups[i].fields, (field) => fieldElement(field, this.act)));
    const group = { heading: "Connections", fields: [], is_folded: false, key: "" };
    const [box] = showItems(this.#ports, ports.length ? [group] : [], (each) => this.#groupElement(each));
    if (box) showItems(box.children[1], ports, (port) => this.#portElement(port));

    if (subject !== this.#subject) this.#root.scrollTop = 0;
    this.#subject = subject;
    if (focused && !focused.isConnected) refocus(focused, caret);
  }

  /** @param {{ form: Form | null, words: string, part?: string, opens?: boolean, inside: string }} head */
  #headElement({ form, words, part, opens, inside }) {
    const element = document.createElement("div");
    if (part && !inside) {
      const name = append(element, "input", "name");
      name.id = "part-name";
      name.ariaLabel = "Name";
      followTyping(name, part, async (text) => {
        if (!(await this.rename(part, text.trim()))) name.value = name.defaultValue = part;
      });
    } else if (part) {
      append(element, "h2", "", `${inside}.${part}`);
    }
    if (form && part) append(element, "code", "", form.title);
    append(element, "p", "note", form ? form.summary : words);
    if (part && opens) appendButton(element, "Look inside", () => this.open(part));
    return element;
  }

  /** @param {Group} group */
  #groupElement(group) {
    const box = document.createElement("details");
    box.open = !group.is_folded;
    append(box, "summary", "", group.heading);
    append(box, "div", "");
    if (group.key) appendButton(box, "Remove", () => this.act("set", { key: group.key, text: "" }));
    return box;
  }

  /** @param {PortRow} port */
  #portElement({ name, meaning, joined, fitting }) {
    const element = document.createElement("div");
    element.className = "field names";
    const label = append(element, "label", "", name.slice(name.indexOf(".") + 1));
    const chips = append(element, "div", "chips");
    if (joined.length) {
      const part = () => this.act("delete", { names: [], ports: [name] });
      appendButton(chips, `${joined.join(", ")} ×`, part, "chip").ariaLabel = `Disconnect ${name}`;
    }
    const select = appendChoice(chips, "Connect to…", fitting, (second) =>
      this.act("connect", { first: name, second }),
    );
    select.id = label.htmlFor = `port:${name}`;
    select.hidden = !fitting.length;
    if (meaning) append(element, "small", "", meaning);
    return element;
  }
}

/**
 * Gives the focus, and what has been typed meanwhile, to the element that has replaced another.
 *
 * @param {Element} old
 * @param {(number | null)[]} caret Where its selection began and ended. An element forgets that when it is removed.
 */
function refocus(old, caret) {
  const heir = old.id ? document.getElementById(old.id) : null;
  heir?.focus();
  if (!isTyped(old) || !isTyped(heir)) return;
  // What has been handed in counts too, since this view may be older than that.
  if (old.dataset.typed) {
    heir.defaultValue = old.defaultValue;
    heir.value = old.value;
    heir.dataset.typed = old.dataset.typed;
  }
  heir.setSelectionRange(caret[0], caret[1]);
}

/**
 * @param {Element | null} element
 * @returns {element is HTMLInputElement | HTMLTextAreaElement}
 */
export function isTyped(element) {
  return element instanceof HTMLInputElement || element instanceof HTMLTextAreaElement;
}
