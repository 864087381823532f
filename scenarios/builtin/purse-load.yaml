description: The purse is topped up to its limit and unloaded, in 3DES.
cards:
  transit: transit
  psam: psam
steps:
  - flow: load
    with: {amount: 50.00}
    result: {balance: 150.00, algorithm: 3des}
  - name: one fen past the limit
    flow: load
    with: {amount: 850.01}
    fails: "6985"
  - flow: load
    with: {amount: 850.00}
    result: {balance: 1000.00}
  - flow: unload
    with: {amount: 400.00}
    result: {balance: 600.00}
  - flow: unload
    with: {amount: 600.01}
    fails: "9401"
  - flow: balance
    result: {balance: 600.00, log.count: 3, log.1.type: unload}
  - check: {balance: 600.00, purse.online_counter: 3}
