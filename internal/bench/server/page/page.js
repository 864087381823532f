import { follow } from "./api.js";
import { listCards, refreshCard } from "./cards.js";
import { addLine, clearLines } from "./exchange.js";
import { find, notify } from "./view.js";

const RETRY_MS = 1000;

find(document, "#clear").addEventListener("click", clearLines);

for (;;) {
  try {
    await listCards();
    clearLines();
    await follow(
      () => notify("Live"),
      (line) => {
        addLine(line);
        if (line.card) void refreshCard(line.card);
      },
    );
  } catch (error) {
    notify(`No connection to softcos. ${error}`, true);
  }
  await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
}
