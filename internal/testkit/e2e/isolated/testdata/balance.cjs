// Reads the purse's balance through the npm package pcsc-mini.
const pcsc = require("pcsc-mini");

new pcsc.Client().on("reader", watch).start();

/** @param {import("pcsc-mini").Reader} reader */
function watch(reader) {
  reader.on("change", async (status) => {
    if (!status.has(pcsc.ReaderStatus.PRESENT) || status.has(pcsc.ReaderStatus.IN_USE)) return;
    const card = await reader.connect(pcsc.CardMode.SHARED);
    await card.transmit(Buffer.from("00A4040008A00000063201010500", "hex"));
    console.log("balance", Buffer.from(await card.transmit(Buffer.from("805C000204", "hex"))).toString("hex"));
    process.exit(0);
  });
}
