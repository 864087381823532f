import { request } from "./api.js";
import { element, find, notify, tree, yuan } from "./view.js";

/**
 * @typedef {object} Card
 * @property {string} name
 * @property {string} type
 * @property {boolean} present
 * @property {string} reader
 * @property {string} [number]
 * @property {string} [state]
 * @property {number} [balance_fen]
 * @property {{ kind: string, on: string }[]} faults
 * @property {import("./view.js").Fields} content
 */

const TRIPS_SHOWN = 4;
const PAUSE_MS = 150;

/** @type {Record<string, string>} */
const TITLES = { transit: "Transit user card", psam: "PSAM", keycard: "Key card", lock: "Lock card" };

class Panel {
  /** @type {Set<string>} */ opened = new Set();
  /** @type {string | undefined} */ snapshot;
  present = true;
  busy = false;
  drawnContent = "";

  /** @param {string} name */
  constructor(name) {
    const template = /** @type {HTMLTemplateElement} */ (find(document, "#card-template"));
    this.name = name;
    this.path = `cards/${encodeURIComponent(name)}`;
    this.root = /** @type {HTMLElement} */ (find(template.content, ".card").cloneNode(true));
    this.root.dataset.name = find(this.root, ".name").textContent = name;
    this.root.setAttribute("aria-label", name);
    find(document, "#cards").append(this.root);

    this.on("tap", "Tapped", () => request("POST", `${this.path}/tap`));
    this.on("move", "Moved", () => request("POST", `${this.path}/${this.present ? "remove" : "insert"}`));
    this.on("restore", "Restored", () => request("POST", `${this.path}/restore`, this.snapshot));
    this.on("disarm", "Cancelled the faults of", () => request("DELETE", `${this.path}/faults`));
    this.on("snapshot", "Took a snapshot of", async () => {
      this.snapshot = await (await request("GET", `${this.path}/snapshot`)).text();
    });
    // Enter in the form's field clicks its submit button too.
    this.on("tear", "Armed a tear on", () => {
      const form = new FormData(/** @type {HTMLFormElement} */ (find(this.root, ".tear")));
      return request("POST", `${this.path}/faults`, JSON.stringify({ kind: form.get("when"), on: form.get("on") }));
    });
  }

  /**
   * @param {string} action
   * @param {string} done
   * @param {() => Promise<Response | void>} perform
   */
  on(action, done, perform) {
    find(this.root, `[data-action=${action}]`).addEventListener("click", async (event) => {
      event.preventDefault();
      if (this.busy) return;
      this.setBusy(true);
      try {
        await perform();
        await this.refresh();
        notify(`${done} ${this.name}`);
      } catch (error) {
        notify(String(error), true);
      }
      this.setBusy(false);
    });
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
    find(this.root, ".where").textContent = !card.present ? "out" : unheard ? "no reader" : "in the reader";
    find(this.root, ".balance").textContent = card.balance_fen === undefined ? "" : `¥${yuan(card.balance_fen)}`;
    find(this.root, ".number").textContent = (card.number ?? "").replace(/(.{4})(?=.)/g, "$1 ");
    find(this.root, ".kind").textContent = [TITLES[card.type] ?? card.type, card.state].filter(Boolean).join(" · ");
    find(this.root, "[data-action=move]").textContent = card.present ? "Remove" : "Insert";
    find(this.root, ".armed").hidden = card.faults.length === 0;
    find(this.root, ".armed span").textContent = `Armed: ${card.faults.map((f) => `${f.kind} ${f.on || "the next command"}`).join(", ")}`;
    if (JSON.stringify(card.content) !== this.drawnContent) this.drawContent(card.content);
  }

  /** @param {import("./view.js").Fields} content */
  drawContent(content) {
    this.drawnContent = JSON.stringify(content);
    const trips = /** @type {import("./view.js").Fields[]} */ (content.trips ?? []).slice(0, TRIPS_SHOWN);
    find(this.root, ".trips").hidden = trips.length === 0;
    find(this.root, ".trips tbody").replaceChildren(
      ...trips.map((trip) => {
        const cells = [trip.time, trip.kind_meaning ?? trip.kind, yuan(Number(trip.amount_fen))];
        return element("tr", "", ...cells.map((text) => element("td", "", String(text))));
      }),
    );
    const files = find(this.root, ".files > div");
    const focused = files.contains(document.activeElement) ? /** @type {HTMLElement} */ (document.activeElement).dataset.path : undefined;
    files.replaceChildren(tree(content, this.opened));
    if (focused) find(files, `[data-path="${CSS.escape(focused)}"]`)?.focus();
  }
}

/** @type {Map<string, Panel>} */
const panels = new Map();
/** @type {Set<string>} */
const stale = new Set();
let refreshing = false;

/** Shows the server's cards, in the place of any that were shown. */
export async function listCards() {
  /** @type {Card[]} */
  const cards = await (await request("GET", "cards")).json();
  panels.clear();
  find(document, "#cards").replaceChildren();
  for (const { name } of cards) {
    panels.set(name, new Panel(name));
    void refreshCard(name);
  }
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
    for (const next of names) await panels.get(next)?.refresh().catch((error) => notify(String(error), true));
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  refreshing = false;
}
