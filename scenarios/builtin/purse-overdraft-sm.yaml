description: The issuer grants an overdraft, a fare uses it, and a load repays it, in SM4.
cards:
  transit: transit-sm
  psam: psam
steps:
  - flow: overdraft
    with: {amount: 8.00, algorithm: sm4}
    result: {overdraft: 8.00, balance: 108.00}
  - flow: purchase
    with: {amount: 105.00, algorithm: sm4}
    result: {balance: 3.00}
  - check: {balance: 0.00, overdrawn: 5.00}
  - name: the limit cannot fall below the debt
    flow: overdraft
    with: {amount: 4.99, algorithm: sm4}
    fails: "9401"
  - flow: load
    with: {amount: 20.00, algorithm: sm4}
    result: {balance: 23.00}
  - check: {balance: 15.00, overdrawn: 0.00}
