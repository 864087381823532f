description: A purse pulled away before or after the debit is charged once, and a torn load is credited once, in SM4.
cards:
  transit: transit-sm
  psam: psam
steps:
  - fault: tear
    on: "8054"
    when: before
  - flow: purchase
    with: {amount: 2.00, algorithm: sm4}
    fails: may or may not
  - fault: insert
  - flow: recover
    result: {done: false}
  - fault: tear
    on: "8054"
    when: after
  - flow: purchase
    with: {amount: 2.00, algorithm: sm4}
    fails: may or may not
  - fault: insert
  - flow: recover
    result: {done: true, balance: 98.00}
  - fault: tear
    on: "8052"
    when: after
  - flow: load
    with: {amount: 10.00, algorithm: sm4}
    fails: may or may not
  - fault: insert
  - flow: recover
    result: {done: true, balance: 108.00}
  - check: {balance: 108.00, purse.log.count: 2}
