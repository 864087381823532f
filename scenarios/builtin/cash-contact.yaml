description: The full flow by contact in RSA and 3DES, with the offline PIN and each way of authenticating the card.
cards:
  transit:
    profile: transit
    set: {interface: t0, cash.tags.8E: 000000000000000041031F00, cash.tags.9F78: 20.00}
steps:
  - name: within the limit of one payment, the balance pays
    flow: cash-pay
    with: {amount: 5.00}
    result: {balance: 95.00, online: false, authentication: dda, algorithm: 3des}
  - flow: cash-pay
    with: {amount: 5.00, authentication: sda}
    result: {balance: 90.00, authentication: sda}
  - name: above it, the issuer does
    flow: cash-pay
    with: {amount: 30.00, pin: "123456"}
    result: {balance: 90.00, online: true, authentication: cda}
  - flow: cash-pay
    with: {amount: 30.00, offline: true}
    fails: declined
  - flow: top-up
    with: {amount: 10.00, pin: "123456", authentication: dda}
    result: {balance: 100.00, authentication: dda}
