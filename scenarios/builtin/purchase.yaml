description: A bus fare from the purse, with the TAC checked by the issuer.
cards:
  transit: transit
  psam: psam
steps:
  - flow: purchase
    with: {amount: 2.00}
    result: {balance: 98.00}
  - apdu: 805C000204
    expect: 00002648 9000
  - check: {balance: 98.00}
