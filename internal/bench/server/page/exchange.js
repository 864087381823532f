import { element, find, tree } from "./view.js";

/**
 * @typedef {object} Line
 * @property {string} time
 * @property {string} kind
 * @property {string} [card]
 * @property {string} [name]
 * @property {string} [probe]
 * @property {string} [command]
 * @property {string} [response]
 * @property {string} [status]
 * @property {boolean} [refused]
 * @property {string} [reason]
 * @property {string} [clause]
 * @property {string[]} [evidence]
 * @property {string} [likely_cause]
 * @property {{ kind: string, text: string }[]} [events]
 * @property {{ text: string }} [fault]
 * @property {number} [count]
 * @property {import("./view.js").Fields} [command_fields]
 * @property {import("./view.js").Fields} [response_fields]
 */

const LINES_KEPT = 500;
const list = find(document, "#exchange");

/** @type {Line[]} */
let waiting = [];

export function clearLines() {
  waiting = [];
  list.replaceChildren();
}

/** @param {Line} line */
export function addLine(line) {
  if (waiting.push(line) === 1) requestAnimationFrame(draw);
  if (waiting.length > 2 * LINES_KEPT) waiting = waiting.slice(-LINES_KEPT);
}

function draw() {
  const following = list.scrollHeight - list.scrollTop - list.clientHeight < 40;
  list.append(...waiting.splice(0).map((line) => (line.kind === "exchange" ? exchange(line) : happening(line))));
  while (list.children.length > LINES_KEPT) list.firstElementChild?.remove();
  if (following) list.scrollTop = list.scrollHeight;
}

/** @param {Line} line */
function start(line) {
  return [element("time", "", line.time.slice(11, 19)), element("span", "who", line.card ?? "")];
}

/** @param {Line} line */
function happening(line) {
  const text = line.kind === "dropped" ? `${line.count} entries came too fast to show` : line.kind;
  return element("li", "happening", element("div", "row", ...start(line), element("span", "what", text)));
}

/** @param {Line} line */
function exchange(line) {
  const failed = (line.refused && !line.probe) || line.fault;
  const summary = element("summary", "row", ...start(line),
    element("span", "what", line.name ?? "unknown command"),
    element("code", "bytes", line.command ?? ""),
    element("span", "status", `${failed ? "✕ " : ""}${line.status ?? "no answer"}`));
  const details = element("details", "", summary);
  details.addEventListener("toggle", () => details.append(
    half("Command", line.command ?? "", line.command_fields),
    half("Answer", line.response ?? "none", line.response_fields),
  ), { once: true });
  return element("li", line.probe ? "probe" : failed ? "refused" : "", details, ...explanation(line));
}

/**
 * @param {string} title
 * @param {string} bytes
 * @param {import("./view.js").Fields} [fields]
 */
function half(title, bytes, fields = {}) {
  return element("div", "half", element("h3", "", title), element("code", "", bytes), tree(fields, new Set()));
}

/** @param {Line} line */
function explanation(line) {
  const parts = [];
  if (line.probe) parts.push(element("p", "note", `Probe: ${line.probe}`));
  if (line.fault) parts.push(element("p", "reason", `Fault: ${line.fault.text}`));
  if (line.refused && !line.probe) parts.push(element("p", "reason", line.reason ?? "", element("span", "meaning", ` ${line.clause ?? ""}`)));
  if (line.evidence) parts.push(element("pre", "evidence", line.evidence.join("\n")));
  if (line.likely_cause) parts.push(element("p", "cause", `Likely cause: ${line.likely_cause}`));
  for (const event of line.events ?? []) parts.push(element("p", "note", `${event.kind}: ${event.text}`));
  return parts;
}
