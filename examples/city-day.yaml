description: The city's own card pays through its PSAM, loads, and is charged once for a torn purchase.
cards:
  card: city.yaml
  psam: city-psam.yaml
steps:
  - {apdu: 00A40000021001, expect: 6F11 8408 5041592E43495459 * 9000}
  - {apdu: 80CA000009, expect: 5180 0000 0000 4242 01 9000}
  - {apdu: 00B0960000, expect: "6982"}   # the holder's data needs the PIN

  - {flow: purchase, with: {amount: 2.00}, result: {balance: 48.00}}
  - {flow: load, with: {amount: 20.00}, result: {balance: 68.00}}

  - {fault: tear, on: "8054", when: before}
  - {flow: purchase, with: {amount: 3.00}, fails: may or may not}
  - fault: insert
  - {flow: recover, result: {done: false}}

  - {fault: tear, on: "8054", when: after}
  - {flow: purchase, with: {amount: 3.00}, fails: may or may not}
  - fault: insert
  - {flow: recover, result: {done: true, balance: 65.00}}
  - check: {balance: 65.00, purse.log.count: 3}
