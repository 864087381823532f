import { failureOf, request } from "./api.js";
import { FaultForm } from "./faults.js";
import { language, say, term } from "./language.js";
import { element, find, notify, stamp, tree, yuan } from "./view.js";

/** @typedef {{ time: string, application?: string, kind: string, trade?: string, amount_fen: number, sign: number }} Transaction */

/**
 * @typedef {object} Card
 * @property {string} name
 * @property {string} type
 * @property {boolean} present
 * @property {string} reader
 * @property {string} [number]
 * @property {string} [state]
 * @property {number} [balance_fen]
 * @property {import("./faults.js").Rule[]} faults
 * @property {Transaction[]} [history]
 * @property {import("./view.js").Fields} content
 */

const RECENT = 4;
const PAUSE_MS = 150;

class Panel {
  /** @type {Set<string>} */ opened = new Set();
  /** @type {string | undefined} */ snapshot;
  present = true;
  busy = false;
  drawn = "";

  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.path = `cards/${encodeURIComponent(name)}`;
    this.root = find(document, "#cards").appendChild(stamp("card-template"));
    this.root.dataset.name = find(this.root, ".name").textContent = name;
    this.root.setAttribute("aria-labelledby", (find(this.root, ".name").id = `card-${panels.size}`));
    this.faults = new FaultForm(find(this.root, "form"));

    this.on("tap", () => say("Tapped %s", name), () => request("POST", `${this.path}/tap`));
    this.on("move", () => (this.present ? say("Inserted %s", name) : say("Removed %s", name)),
      () => request("POST", `${this.path}/${this.present ? "remove" : "insert"}`));
    this.on("restore", () => say("Restored %s", name), () => request("POST", `${this.path}/restore`, { body: this.snapshot }));
    this.on("snapshot", () => say("Took a snapshot of %s", name), async () => {
      this.snapshot = await (await request("GET", `${this.path}/snapshot`)).text();
    });
    // Enter in one of the form's fields clicks its submit button too.
    this.on("arm", () => say("Armed a fault on %s", name), () => request("POST", `${this.path}/faults`, { body: JSON.stringify(this.faults.rule()) }));
    this.on("disarm", () => say("Cancelled the faults of %s", name), async () => {
      await request("DELETE", `${this.path}/faults`);
      find(this.root, ".faults > summary").focus(); // the button is about to go
    });
  }

  /**
   * @param {string} action
   * @param {() => string} done
   * @param {() => Promise<Response | void>} perform
   */
  on(action, done, perform) {
    find(this.root, `[data-action=${action}]`).addEventListener("click", async (event) => {
      event.preventDefault();
      if (this.busy) return;
      this.setBusy(true);
      this.clearErrors();
      try {
        await perform();
        await this.refresh();
        notify(done());
      } catch (error) {
        const failure = failureOf(error);
        if (!this.faults.blame(failure)) find(this.root, action === "arm" ? "form > .error" : ":scope > .error").textContent = failure.message;
      }
      this.setBusy(false);
    });
  }

  clearErrors() {
    this.faults.clearErrors();
    find(this.root, ":scope > .error").textContent = "";
  }

  /** @param {boolean} busy A disabled button would lose the keyboard's focus. */
  setBusy(busy) {
    this.busy = busy;
    this.root.setAttribute("aria-busy", String(busy));
  }

  async refresh() {
    /** @type {Card} */
    const card = await (await request("GET", this.path)).json();
    const unheard = card.reader === "no-reader" || card.reader === "silent";
    this.present = card.present;
    this.root.dataset.type = card.type;
    this.root.classList.toggle("out", !card.present);
    find(this.root, ".where").textContent = !card.present ? say("Out of the reader") : unheard ? say("No reader") : say("In the reader");
    find(this.root, ".balance").textContent = card.balance_fen === undefined ? "" : `¥${yuan(card.balance_fen)}`;
    find(this.root, ".number").textContent = (card.number ?? "").replace(/(.{4})(?=.)/g, "$1 ");
    find(this.root, ".kind").textContent = [typeName(card.type), term(card.state ?? "")].filter(Boolean).join(" · ");
    find(this.root, "[data-action=move]").textContent = card.present ? say("Remove") : say("Insert");
    find(this.root, ".armed").hidden = card.faults.length === 0;
    find(this.root, ".armed ul").replaceChildren(...card.faults.map((rule) => element("li", "", this.faults.describe(rule))));
    const content = language() + JSON.stringify(card.content);
    if (content === this.drawn) return;
    this.drawn = content;
    this.drawHistory(card.history ?? []);
    this.drawFiles(card.content);
  }

  /** @param {Transaction[]} history */
  drawHistory(history) {
    find(this.root, ".history").hidden = history.length === 0;
    find(this.root, ".earlier").hidden = history.length <= RECENT;
    find(this.root, ".history > table tbody").replaceChildren(...history.slice(0, RECENT).map(historyRow));
    find(this.root, ".earlier tbody").replaceChildren(...history.slice(RECENT).map(historyRow));
  }

  /** @param {import("./view.js").Fields} content */
  drawFiles(content) {
    const files = find(this.root, ".files > div");
    const focused = files.contains(document.activeElement) ? /** @type {HTMLElement} */ (document.activeElement).dataset.path : undefined;
    files.replaceChildren(tree(content, this.opened));
    if (focused) find(files, `[data-path="${CSS.escape(focused)}"]`)?.focus();
  }
}

/** @param {string} type */
function typeName(type) {
  return { transit: say("Transit user card"), psam: "PSAM", keycard: say("Key card"), lock: say("Lock card") }[type] ?? term(type);
}

/** @param {Transaction} transaction */
function historyRow({ time, application = "", kind, trade, amount_fen: amount, sign }) {
  const paidBy = { purse: say("Purse"), cash: say("Electronic cash") }[application];
  const signed = `${amount === 0 || sign === 0 ? "" : sign > 0 ? "+" : "−"}${yuan(amount)}`;
  return element("tr", "",
    element("td", "", [trade, kind].filter(Boolean).join(" · "), element("small", "", [time, paidBy].filter(Boolean).join(" · "))),
    element("td", sign > 0 ? "amount gain" : "amount", signed));
}

/** @type {Map<string, Panel>} */
const panels = new Map();
/** @type {Set<string>} */
const stale = new Set();
let refreshing = false;

/** Shows the server's cards, in the place of any that were shown, and returns their names. */
export async function listCards() {
  /** @type {Card[]} */
  const cards = await (await request("GET", "cards")).json();
  panels.clear();
  find(document, "#cards").replaceChildren();
  for (const { name } of cards) panels.set(name, new Panel(name));
  refreshCards();
  return [...panels.keys()];
}

export function refreshCards() {
  for (const name of panels.keys()) void refreshCard(name);
}

export function clearCardErrors() {
  for (const panel of panels.values()) panel.clearErrors();
}

/**
 * Fetches a card again, once for a burst of commands.
 * @param {string} name
 */
export async function refreshCard(name) {
  stale.add(name);
  if (refreshing) return;
  refreshing = true;
  while (stale.size > 0) {
    const names = [...stale];
    stale.clear();
    for (const next of names) await panels.get(next)?.refresh().catch((error) => notify(failureOf(error).message, true));
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  refreshing = false;
}
