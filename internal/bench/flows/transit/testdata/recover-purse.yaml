description: Torn purse transactions of two cards are recovered after each card has paid again.
cards:
  rider: t-union-sm
  other: {profile: t-union, set: {number: "3104990000000000025"}}
  psam: psam
steps:
  - {fault: tear, on: "8054", when: after}
  - {flow: purchase, with: {amount: 2.00, algorithm: sm4}, fails: may or may not}
  - {fault: insert}
  - {fault: tear, card: other, on: "8054", when: before}
  - {flow: purchase, with: {card: other, amount: 2.00}, fails: may or may not}
  - {fault: insert, card: other}
  - {flow: purchase, with: {card: other, amount: 2.00}}
  - {flow: purchase, with: {amount: 3.00}}
  - {flow: recover, with: {card: rider, algorithm: sm4}, result: {done: true, amount: 2.00, balance: 98.00}}
  - {flow: recover, with: {card: rider}, fails: "was card 3104990000000000025's"}
  - {flow: recover, result: {done: false}}
  - {flow: recover, fails: no purse transaction}
  - name: the same load again, in the same second, is not the torn one
    fault: tear
    on: "8052"
    when: before
  - {flow: load, with: {amount: 5.00}, fails: may or may not}
  - {fault: insert}
  - {flow: load, with: {amount: 5.00}}
  - {flow: recover, result: {done: false}}
  - name: a spoiled MAC2 is fetched again
    fault: corrupt
    on: "8054"
  - {flow: purchase, with: {amount: 1.00}, fails: CREDIT SAM}
  - {flow: recover, result: {done: true, balance: 99.00}}
  - name: the PSAM leaves before it has checked MAC2
    fault: tear
    card: psam
    on: "8072"
    when: before
  - {flow: purchase, with: {amount: 1.00}, fails: may or may not}
  - {fault: insert, card: psam}
  - {flow: recover, result: {done: true, balance: 98.00}}
  - {card: psam, check: {applications.1.mac2_tries_left: 3}}
