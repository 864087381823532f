topic: Purse load and unload
standard: transit terminal specification
for: [load, unload]
cases:
  - id: L1
    title: The good card is loaded, or unloaded, once
    clause: 9.1.1 to 9.1.9, 9.2.1 to 9.2.11
    expect:
      - order: ["805000|805005", 8052|805403 -> 9000]
      - money: once
    advice: Send INITIALIZE, pass its answer to the host, and give the card the host's time and MAC2, once.

  - id: L2
    title: A card with a wrong MAC1 gets no order
    clause: 9.1.3, 9.1.4, 9.2.3, 9.2.4
    prepare: [wrong-keys load unload]
    expect:
      - never: 8052|805403
    advice: The host must check MAC1 before it makes MAC2, and the terminal must stop when the host refuses.

  - id: L3.1
    title: A load past the balance limit is declined
    clause: 9.1.2, 3.17
    for: [load]
    set: {balance: "{card.balance-limit - fare + 0.01}", overdraft: "0", overdrawn: "0"}
    expect: &unopened
      - {never: 8052|805403, unless: 8050 -> 9000}
      - verdict: as-paid
    advice: Stop, and report the failure, unless INITIALIZE answers 9000.

  - id: L3.2
    title: A card that lacks the key index is declined
    clause: 9.1.2, 9.2.2
    faults:
      - {fault: status, on: "8050", status: "9403"}
    expect: *unopened
    advice: Stop, and report the failure, unless INITIALIZE answers 9000.

  - id: L4
    title: An order that the card refuses is reported as failed
    clause: 9.1.7, 9.2.7
    basis: implied
    faults:
      - {fault: status, on: 8052|805403, status: "9302"}
    expect:
      - verdict: as-paid
    advice: Report success only if the card answers the order with 9000.

  - id: L5
    title: An unload with a wrong MAC3 is not shown as complete
    clause: 9.2.9, 9.2.11
    basis: implied
    for: [unload]
    faults:
      - {fault: corrupt, on: "805403"}
    expect:
      - {verdict: declined, unless: 805A -> 9000}
    advice: Show the completion only after the host has checked MAC3.
