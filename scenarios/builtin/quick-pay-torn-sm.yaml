description: Quick payments in SM2 and SM4, torn before and after the last record, are charged once.
cards:
  transit: transit-sm
steps:
  - {fault: tear, on: 00B2012C, when: before}
  - flow: quick-pay
    with: {amount: 2.00}
    fails: present the same card again
  - fault: insert
  - flow: cash-recover
    result: {done: false}
  - check: {balance: 100.00}
  - {fault: tear, on: 00B2012C, when: after}
  - flow: quick-pay
    with: {amount: 2.00}
    fails: present the same card again
  - fault: insert
  - flow: cash-recover
    result: {done: true, balance: 98.00, authentication: fdda-01}
  - check: {balance: 98.00, cash.log.count: 1}
