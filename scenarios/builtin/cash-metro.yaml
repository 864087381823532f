description: Metro trips in RSA and 3DES, paid by distance, with a deposit that the next top-up repays.
cards:
  transit:
    profile: transit
    set: {balance: 5.00, overdraft: 5.00}
  psam: psam
steps:
  - flow: cash-gate-in
    with: {station: 3}
    result: {amount: 0.00, balance: 5.00, algorithm: 3des}
  - flow: cash-gate-in
    fails: has entered and not left
  - flow: cash-gate-out
    with: {station: 7, amount: 2.00, per-station: 0.50}
    result: {amount: 4.00, balance: 1.00}
  - name: the purse enters, and electronic cash leaves
    flow: gate-in
    with: {station: 7}
  - flow: cash-gate-out
    with: {station: 3, amount: 2.00, per-station: 0.50}
    result: {amount: 4.00, balance: 0.00}
  - check: {overdrawn: 3.00, trips.count: 4, trips.1.amount: 4.00}
  - flow: top-up
    with: {amount: 10.00}
    result: {balance: 7.00}
  - check: {overdrawn: 0.00}
