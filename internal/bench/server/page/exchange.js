import { say } from "./language.js";
import { isProblem, row, searchable } from "./row.js";
import { control, find, stamp } from "./view.js";

/** @typedef {import("./row.js").Line} Line */
/** @typedef {{ line: Line, text?: string, item?: HTMLElement }} Entry */

/** The rows that the live list keeps, and that a log's list draws at a time. */
const ROWS = 500;

/** A list of rows under its search and filters. */
export class Exchange {
  /** @type {Entry[]} */ entries = [];
  /** @type {Line[]} */ waiting = [];
  /** @type {HTMLElement | undefined} The one row that the Tab key stops at. */ stop;
  limit = ROWS;
  following = true;

  /**
   * @param {HTMLElement} parent
   * @param {boolean} live whether it follows the newest rows and drops the oldest
   */
  constructor(parent, live) {
    this.live = live;
    this.root = parent.appendChild(stamp("exchange-template"));
    this.list = find(this.root, "ol");
    for (const part of this.root.querySelectorAll("[data-live]")) part.toggleAttribute("hidden", !live);

    find(this.root, ".filters").addEventListener("input", () => {
      this.following = true;
      this.limit = ROWS;
      this.draw();
    });
    find(this.root, "[data-action=clear]").addEventListener("click", () => this.show([]));
    find(this.root, "[data-action=more]").addEventListener("click", () => {
      const last = this.summaries().at(-1);
      this.limit += ROWS;
      this.draw();
      last?.focus();
    });
    // A row that is being read must not scroll away.
    for (const type of ["scroll", "toggle"]) {
      this.list.addEventListener(type, () => {
        this.following = this.list.scrollHeight - this.list.scrollTop - this.list.clientHeight < 40;
      }, { capture: true });
    }
    new ResizeObserver(() => this.keepUp()).observe(this.list);
    this.list.addEventListener("keydown", (event) => this.step(event));
    this.list.addEventListener("focusin", ({ target }) => {
      if (target instanceof HTMLElement && target.matches("summary.row")) this.setStop(target);
    });
  }

  /** @param {string[]} names */
  offerCards(names) {
    const select = control(this.root, "card"), chosen = select.value;
    select.replaceChildren(find(select, "option"), ...names.map((name) => new Option(name, name)));
    select.value = names.includes(chosen) ? chosen : "";
  }

  /** @param {Line[]} lines in the place of all others */
  show(lines) {
    this.waiting = [];
    this.entries = lines.map((line) => ({ line }));
    this.limit = ROWS;
    this.following = true;
    this.draw();
  }

  /** @param {Line} line */
  add(line) {
    if (this.waiting.push(line) > 2 * ROWS) this.waiting = this.waiting.slice(-ROWS);
    if (this.waiting.length > 1) return;
    requestAnimationFrame(() => {
      this.entries = [...this.entries, ...this.waiting.splice(0).map((next) => ({ line: next }))].slice(-ROWS);
      this.draw();
    });
  }

  matching() {
    const card = control(this.root, "card").value, query = control(this.root, "search").value.normalize("NFKC").toLowerCase().trim();
    const problems = control(this.root, "problems").checked, probes = control(this.root, "probes").checked;
    // Bytes may be typed with spaces, and are then one word.
    const words = /^[0-9a-f]{2}([ :]+([0-9a-f]{2})+)+$/.test(query) ? [query.replace(/[ :]/g, "")] : query.split(/\s+/).filter(Boolean);
    return this.entries.filter((entry) => {
      const { line } = entry;
      if ((card && line.card && line.card !== card) || (line.probe && !probes) || (problems && !isProblem(line))) return false;
      return words.every((word) => (entry.text ??= searchable(line).normalize("NFKC")).includes(word));
    });
  }

  /** Leaves the rows that stay where they are, so that they keep the focus and the selection. */
  draw() {
    const matching = this.matching(), wanted = new Set(matching.slice(0, this.limit).map((entry) => (entry.item ??= row(entry.line))));
    for (const item of this.list.querySelectorAll("li")) if (!wanted.has(item)) item.remove();
    let next = this.list.firstElementChild;
    for (const item of wanted) {
      if (item === next) next = item.nextElementSibling;
      else this.list.insertBefore(item, next);
    }
    const total = this.entries.length;
    find(this.root, ".count").textContent = matching.length < total ? `${matching.length} / ${total}` : "";
    find(this.root, ".empty").textContent = matching.length > 0 ? "" : total > 0 ? say("No row matches.")
      : this.live ? say("Commands appear here as your terminal sends them.") : "";
    find(this.root, "[data-action=more]").hidden = matching.length <= this.limit;
    if (!this.stop?.isConnected || (this.live && !this.list.contains(document.activeElement))) this.setStop(this.summaries().at(this.live ? -1 : 0));
    this.keepUp();
  }

  keepUp() {
    if (this.live && this.following) this.list.scrollTop = this.list.scrollHeight;
  }

  summaries() {
    return /** @type {HTMLElement[]} */ ([...this.list.querySelectorAll("summary.row")]);
  }

  /** @param {HTMLElement | undefined} summary */
  setStop(summary) {
    if (this.stop) this.stop.tabIndex = -1;
    if (summary) summary.tabIndex = 0;
    this.stop = summary;
  }

  /** @param {KeyboardEvent} event */
  step(event) {
    const rows = this.summaries(), at = rows.findIndex((summary) => summary === event.target);
    const to = new Map([["ArrowUp", at - 1], ["ArrowDown", at + 1], ["Home", 0], ["End", rows.length - 1]]).get(event.key);
    if (at < 0 || to === undefined || !rows[to]) return;
    event.preventDefault();
    rows[to].focus();
  }
}
