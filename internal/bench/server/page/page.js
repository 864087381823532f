import { failureOf, follow, request } from "./api.js";
import { clearCardErrors, listCards, refreshCard, refreshCards } from "./cards.js";
import { Exchange } from "./exchange.js";
import { explain } from "./explain.js";
import { language, say, useLanguage } from "./language.js";
import { control, find, notify } from "./view.js";

const RETRY_MS = 1000;

const exchange = new Exchange(find(document, "#exchange"), true);
const question = /** @type {HTMLDialogElement} */ (find(document, "dialog"));
const switcher = find(document, "#language");
let stream = new AbortController();

/** @param {string} id */
function showView(id) {
  for (const tab of document.querySelectorAll(".tabs button")) {
    const shown = tab.getAttribute("aria-controls") === id;
    tab.setAttribute("aria-pressed", String(shown));
    find(document, `#${tab.getAttribute("aria-controls")}`).hidden = !shown;
  }
  exchange.draw();
}

/** @param {string} tag */
async function speak(tag) {
  await useLanguage(tag).catch((error) => notify(failureOf(error).message, true));
  [switcher.lang, switcher.textContent] = language() === "zh" ? ["en", "English"] : ["zh-CN", "中文"];
}

/** The server words the trace and the cards, so they are fetched again. */
async function switchLanguage() {
  await speak(switcher.lang);
  history.replaceState(null, "", `?lang=${language()}${location.hash}`);
  stream.abort();
  clearCardErrors();
  refreshCards();
  await explain();
}

async function resetBench() {
  question.close();
  try {
    await request("POST", "reset");
    notify(say("Every card is as it was served"));
  } catch (error) {
    notify(failureOf(error).message, true);
  }
  refreshCards();
}

/** Follows the trace until the server goes. */
async function followBench() {
  exchange.offerCards(await listCards());
  const opened = () => {
    exchange.show([]);
    notify(say("Live"));
  };
  do {
    stream = new AbortController();
    await follow(stream.signal, opened, (line) => {
      exchange.add(line);
      if (line.card) void refreshCard(line.card);
    }).catch((error) => {
      if (!stream.signal.aborted) throw error;
    });
  } while (stream.signal.aborted);
}

for (const tab of document.querySelectorAll(".tabs button")) tab.addEventListener("click", () => showView(tab.getAttribute("aria-controls") ?? ""));
switcher.addEventListener("click", switchLanguage);
find(document, "#reset").addEventListener("click", () => question.showModal());
find(question, "[data-action=cancel]").addEventListener("click", () => question.close());
find(question, "[data-action=reset]").addEventListener("click", resetBench);
// Not a link: the fragment holds the token.
find(document, ".skip").addEventListener("click", () => {
  showView("exchange");
  control(exchange.root, "search").focus();
});
// The trace does not tell of a fault that was armed from elsewhere.
addEventListener("focus", refreshCards);

await speak(new URLSearchParams(location.search).get("lang") ?? document.documentElement.lang);
document.body.hidden = false;
for (;;) {
  await followBench().catch((error) => notify(failureOf(error).message, true));
  await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
}
