description: The terminal turns away a card that is expired, not valid yet, foreign or empty.
cards:
  transit:
    profile: transit
    set: {expires: 2025-12-31, balance: 1.00}
  psam: psam
steps:
  - flow: purchase
    with: {amount: 1.00}
    fails: has expired
  - flow: purchase
    with: {amount: 1.00, time: "2019-12-31 23:59:59"}
    fails: not valid yet
  - flow: purchase
    with: {amount: 1.00, time: "2025-06-01 08:00:00", issuer: 01011000FFFFFFFF}
    fails: does not accept the card's issuer
  - flow: purchase
    with: {amount: 1.01, time: "2025-06-01 08:00:00"}
    fails: "9401"
  - name: the last second of the last day
    flow: purchase
    with: {amount: 1.00, time: "2025-12-31 23:59:59", issuer: 09991000FFFFFFFF}
    result: {balance: 0.00}
