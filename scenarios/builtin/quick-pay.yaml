description: A quick payment and an online top-up in RSA and 3DES, on the balance that the purse shares.
cards:
  transit: transit
  psam: psam
steps:
  - flow: quick-pay
    with: {amount: 2.00}
    result: {balance: 98.00, authentication: fdda-01, algorithm: 3des, online: false}
  - apdu: 00A4040008A00000063201010500
  - name: the purse follows the payment
    apdu: 805C000204
    expect: 00002648 9000
  - flow: top-up
    with: {amount: 50.00}
    result: {balance: 148.00, authentication: cda, algorithm: 3des, online: true}
  - apdu: 00A4040008A00000063201010500
  - name: the purse follows the top-up
    apdu: 805C000204
    expect: 000039D0 9000
  - flow: purchase
    with: {amount: 3.00}
  - apdu: 00A4040008A00000063201010600
  - name: 9F79 follows the purse
    apdu: 80CA9F7900
    expect: 9F7906 000000014500 9000
  - flow: quick-pay
    with: {amount: 1.00, authentication: fdda-00}
    result: {balance: 144.00, authentication: fdda-00}
  - flow: quick-pay
    with: {amount: 144.01}
    fails: limit exceeded
  - flow: cash-balance
    result: {balance: 144.00}
  - check: {cash.log.count: 3, cash.load_log.1.new_balance: 148.00}
