// One row of an exchange, whether it is live or from a log.

import { label, say, term } from "./language.js";
import { element, tree, yuan } from "./view.js";

/** @typedef {import("./view.js").Fields} Fields */
/** @typedef {{ name: string, verdict: "right" | "wrong" | "not-checked", detail?: string }} Check */
/** @typedef {{ kind: string, amount_fen: number, outcome: string, balance_before_fen?: number, balance_after_fen?: number }} Transaction */

/**
 * An event of the trace, or an exchange of a log.
 * @typedef {object} Line
 * @property {string} [time]
 * @property {number} [line]
 * @property {string} [kind]
 * @property {string} [card]
 * @property {string} [name]
 * @property {string} [probe]
 * @property {string} [atr]
 * @property {string} [command]
 * @property {string} [response]
 * @property {string} [status]
 * @property {string} [status_meaning]
 * @property {boolean} [refused]
 * @property {string} [reason]
 * @property {string} [clause]
 * @property {string[]} [evidence]
 * @property {string} [likely_cause]
 * @property {string} [cause]
 * @property {{ kind: string, text: string }[]} [events]
 * @property {string[]} [notes]
 * @property {Check[]} [checks]
 * @property {Transaction} [transaction]
 * @property {{ text: string }} [fault]
 * @property {number} [count]
 * @property {Fields} [command_fields]
 * @property {Fields} [response_fields]
 */

/** @param {Line} line */
function failed(line) {
  return Boolean((line.refused && !line.probe) || line.fault || line.checks?.some((check) => check.verdict === "wrong"));
}

/** @param {Line} line */
export function isProblem(line) {
  return failed(line) || Boolean(line.likely_cause ?? line.cause);
}

/** @param {Line} line */
export function row(line) {
  const when = line.time?.slice(11, 19) ?? (line.line ? say("line %d", line.line) : "");
  const start = [element("span", "when", when), element("span", "who", line.card ?? ""), element("span", "what", title(line))];
  if (line.command === undefined) {
    return element("li", "happening", element("div", "row", ...start, element("code", "bytes", line.atr ? `ATR ${line.atr}` : "")));
  }
  const summary = element("summary", "row", ...start,
    element("code", "bytes", line.command), element("span", "status", `${failed(line) ? "✕ " : ""}${line.status ?? say("no answer")}`));
  summary.tabIndex = -1;
  const details = element("details", "", summary);
  details.addEventListener("toggle", () => details.append(element("div", "halves",
    half(say("Command"), line.command ?? "", line.command_fields),
    half(say("Answer"), line.response || say("no answer"), line.response_fields),
  )), { once: true });
  const why = remarks(line).map(([kind, text]) => element("p", kind, text));
  return element("li", line.probe ? "probe" : failed(line) ? "refused" : "", details, why.length > 0 ? element("div", "why", ...why) : "");
}

/**
 * All that a row shows once it is opened, in lower case.
 * @param {Line} line
 */
export function searchable(line) {
  const texts = [line.card, title(line), line.atr, line.command, line.response, ...remarks(line).map(([, text]) => text)];
  return [...texts, ...fieldTexts(line.command_fields), ...fieldTexts(line.response_fields)].join("\n").toLowerCase();
}

/**
 * @param {Fields | Fields[]} fields
 * @returns {string[]}
 */
function fieldTexts(fields = {}) {
  return Object.entries(fields).flatMap(([key, value]) => [
    label(key.replace(/_?(meaning|fen)$/, "")),
    ...(typeof value === "object" ? fieldTexts(value) : [key.endsWith("_fen") ? yuan(Number(value)) : String(value)]),
  ]);
}

/** @param {Line} line */
function title(line) {
  if (line.command !== undefined) return line.name ?? say("unknown command");
  switch (line.kind) {
    case "dropped": return say("Entries that came too fast to show: %d", line.count ?? 0);
    case "inserted": return say("Card inserted");
    case "removed": return say("Card removed");
    case "reset": return say("Card reset");
    case "restored": return say("Card restored");
    case "swapped": return say("Card swapped");
    case "snapshot": return say("Snapshot taken");
    default: return line.kind ?? "";
  }
}

/**
 * @param {string} heading
 * @param {string} bytes
 * @param {Fields} [fields]
 */
function half(heading, bytes, fields = {}) {
  return element("div", "half", element("h3", "", heading), element("code", "", bytes), tree(fields, new Set()));
}

/**
 * What stands under a row, each with its class.
 * @param {Line} line
 */
function remarks(line) {
  const reason = line.reason ?? (line.refused ? line.status_meaning : ""), cause = line.likely_cause ?? line.cause;
  /** @type {[string, string][]} */
  const parts = [];
  if (line.probe) parts.push(["note", say("Probe: %s", line.probe)]);
  if (line.fault) parts.push(["reason", say("Fault: %s", line.fault.text)]);
  if (reason && !line.probe) parts.push([line.refused ? "reason" : "note", reason]);
  if (line.clause && !line.probe) parts.push(["clause", line.clause]);
  if (line.evidence) parts.push(["evidence", line.evidence.join("\n")]);
  if (cause) parts.push(["cause", say("Likely cause: %s", cause)]);
  for (const { kind, text } of line.events ?? []) parts.push([kind === "debit" ? "paid" : "note", eventText(kind, text)]);
  for (const note of line.notes ?? []) parts.push(["note", eventText("note", note)]);
  for (const check of line.checks ?? []) parts.push(verdict(check));
  if (line.transaction) parts.push(["paid", transactionText(line.transaction)]);
  return parts;
}

/**
 * @param {string} kind
 * @param {string} text
 */
function eventText(kind, text) {
  switch (kind) {
    case "debit": return say("Debit: %s", text);
    case "note": return say("Note: %s", text);
    case "hci": return say("HCI event: %s", text);
    default: return `${term(kind)}: ${text}`;
  }
}

/**
 * @param {Check} check
 * @returns {[string, string]}
 */
function verdict({ name, verdict: found, detail = "" }) {
  if (found === "right") return ["right", say("%s is right", name)];
  return found === "wrong" ? ["reason", say("%s is WRONG: %s", name, detail)] : ["note", say("%s was not checked: %s", name, detail)];
}

/** @param {Transaction} transaction */
function transactionText({ kind, amount_fen: amount, outcome, balance_before_fen: before, balance_after_fen: after }) {
  const parts = [`${kind} ¥${yuan(amount)}`, outcome];
  if (before !== undefined && after !== undefined) parts.push(say("balance from %v to %v", yuan(before), yuan(after)));
  return parts.join(" · ");
}
