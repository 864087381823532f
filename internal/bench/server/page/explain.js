import { failureOf, request } from "./api.js";
import { Exchange } from "./exchange.js";
import { say } from "./language.js";
import { control, element, find } from "./view.js";

/**
 * @typedef {object} Report
 * @property {import("./row.js").Line[]} exchanges
 * @property {string} [dump]
 * @property {number} exchange_count
 * @property {number} refused_count
 * @property {number} cause_count
 * @property {number} transaction_count
 * @property {number} macs_right
 * @property {number} macs_wrong
 * @property {number} macs_not_checked
 * @property {import("./api.js").Unread[]} unread
 * @property {number} unread_count
 * @property {string[]} warnings
 */

const view = find(document, "#explain"), result = find(view, ".result");
const box = control(view, "log"), picker = control(view, "file"), error = find(view, "#log-error");
const exchange = new Exchange(result, false);

/** @type {string | File | undefined} A file goes as bytes, since the server knows more encodings than a browser guesses. */
let log;
let underWay = new AbortController();

find(view, "form").addEventListener("submit", (event) => {
  event.preventDefault();
  void explain(box.value);
});
box.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) void explain(box.value);
});
find(view, "[data-action=open]").addEventListener("click", () => picker.click());
picker.addEventListener("change", () => {
  void explain(picker.files?.[0]);
  picker.value = "";
});
view.addEventListener("dragover", (event) => event.preventDefault());
view.addEventListener("drop", (event) => {
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  void explain(file);
});

/** @param {string | File} [given] by default the latest log again, as after a change of language */
export async function explain(given = log) {
  if (given === undefined) return;
  log = given;
  underWay.abort();
  const { signal } = (underWay = new AbortController());
  view.setAttribute("aria-busy", "true");
  find(view, ".source").textContent = given instanceof File ? given.name : "";
  try {
    showReport(await (await request("POST", "explain", { body: given, signal })).json());
  } catch (thrown) {
    if (signal.aborted) return;
    const { message, unread } = failureOf(thrown);
    setError(say("This log cannot be explained: %s", message));
    showDoubts([], unread, unread.length);
  }
  view.setAttribute("aria-busy", "false");
}

/** @param {string} text */
function setError(text) {
  error.textContent = text;
  box.setAttribute("aria-invalid", String(text !== ""));
  result.hidden = find(view, ".totals").hidden = text !== "";
}

/** @param {Report} report */
function showReport(report) {
  setError("");
  /** @type {[string, number, string][]} */
  const totals = [
    [say("Exchanges"), report.exchange_count, ""], [say("Transactions"), report.transaction_count, ""],
    [say("Refused"), report.refused_count, "bad"], [say("Causes found"), report.cause_count, "bad"],
    [say("MACs right"), report.macs_right, "good"], [say("MACs wrong"), report.macs_wrong, "bad"], [say("MACs not checked"), report.macs_not_checked, ""],
  ];
  find(view, ".totals").replaceChildren(...totals.map(([name, count, mood]) => (
    element("div", count > 0 ? mood : "", element("dt", "", name), element("dd", "", String(count))))));
  const warnings = [...report.warnings];
  if (report.dump) warnings.unshift(say("This is a dump of %s. The commands are those which would read it.", report.dump));
  if (report.macs_not_checked > 0) warnings.push(say("MACs are checked with the keys of the first card. For others, start softcos with --keys."));
  showDoubts(warnings, report.unread, report.unread_count);
  exchange.offerCards([...new Set(report.exchanges.map((line) => line.card ?? ""))]);
  exchange.show(report.exchanges);
}

/**
 * @param {string[]} warnings
 * @param {import("./api.js").Unread[]} unread the first few
 * @param {number} count
 */
function showDoubts(warnings, unread, count) {
  const items = warnings.map((warning) => element("li", "", warning));
  if (count > 0) items.push(element("li", "", say("Lines that were not understood: %d", count)));
  for (const { line, reason, text } of unread) items.push(element("li", "unread", `${say("line %d", line)} · ${reason}`, element("code", "", text)));
  find(view, ".doubts").replaceChildren(...items);
}
