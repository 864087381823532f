description: The issuer reverses a top-up in SM2 and SM4 that the card never took, and keeps one that it did.
cards:
  transit: transit-sm
steps:
  - {fault: tear, on: 04DA9F79, when: before}
  - flow: top-up
    with: {amount: 50.00}
    fails: present the same card again
  - fault: insert
  - flow: cash-recover
    result: {done: false}
  - check: {balance: 100.00}
  - {fault: tear, on: 04DA9F79, when: after}
  - flow: top-up
    with: {amount: 50.00}
    fails: present the same card again
  - fault: insert
  - flow: cash-recover
    result: {done: true, balance: 150.00}
  - flow: top-up
    with: {amount: 850.01}
    fails: past its limit of 1000.00
  - check: {balance: 150.00, cash.load_log.count: 1}
