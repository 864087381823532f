// All text goes in as text nodes: a card's content is never markup.

import { label, term, translate } from "./language.js";

/** @typedef {{ [key: string]: string | number | boolean | Fields | Fields[] }} Fields */

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {ParentNode} parent
 * @param {string} selector one that the page's own markup matches
 */
export function find(parent, selector) {
  return /** @type {HTMLElement} */ (parent.querySelector(selector));
}

/**
 * @param {ParentNode} parent
 * @param {string} name of one of the page's own inputs, selects or text areas
 */
export function control(parent, name) {
  return /** @type {HTMLInputElement} */ (find(parent, `[name=${name}]`));
}

/** @param {string} id of a template with one element */
export function stamp(id) {
  const { content } = /** @type {HTMLTemplateElement} */ (find(document, `#${id}`));
  const copy = document.importNode(content, true);
  translate(copy);
  return find(copy, "*");
}

/** @param {string} text */
export function notify(text, isError = false) {
  const notice = find(document, "#notice");
  notice.textContent = text;
  notice.classList.toggle("error", isError);
}

/** @param {number} fen */
export function yuan(fen) {
  return (fen / 100).toFixed(2);
}

/**
 * Renders decoded fields. A group is filled when it is opened, and stays open across refreshes.
 * @param {Fields | Fields[]} fields
 * @param {Set<string>} opened the paths of open groups
 * @returns {HTMLElement}
 */
export function tree(fields, opened, path = "") {
  const rows = element("div", "tree");
  const named = /** @type {Fields} */ (fields);
  for (const [key, value] of Object.entries(fields)) {
    if (key === "meaning" || key.endsWith("_meaning")) continue;
    const base = key.replace(/_fen$/, "");
    const title = Array.isArray(fields) ? String(Number(key) + 1) : label(base);
    if (typeof value === "object" && Object.keys(value).length > 0) {
      rows.append(group(title, value, opened, `${path}/${key}`));
      continue;
    }
    const text = typeof value === "object" ? term("none") : base === key ? String(value) : yuan(Number(value));
    rows.append(element("div", "field", element("span", "key", title), element("span", "value", text, aside(named[`${base}_meaning`]))));
  }
  return rows;
}

/** @param {Fields[string] | undefined} meaning */
function aside(meaning) {
  return meaning ? element("span", "meaning", ` ${meaning}`) : "";
}

/**
 * @param {string} title
 * @param {Fields | Fields[]} fields
 * @param {Set<string>} opened
 * @param {string} path
 */
function group(title, fields, opened, path) {
  const details = document.createElement("details");
  const summary = element("summary", "", title, aside(Array.isArray(fields) ? `(${fields.length})` : (fields.meaning ?? fields.name)));
  const fill = () => details.children.length === 1 && details.append(tree(fields, opened, path));
  summary.dataset.path = path;
  details.append(summary);
  details.open = opened.has(path);
  if (details.open) fill();
  details.addEventListener("toggle", () => {
    if (!details.open) return void opened.delete(path);
    opened.add(path);
    fill();
  });
  return details;
}
