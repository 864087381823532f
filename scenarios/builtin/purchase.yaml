description: A bus fare from the purse, with the TAC checked by the issuer.
cards:
  transit: transit
  psam: psam
steps:
  - flow: purchase
    with: {amount: 2.00}
    result: {balance: 98.00, tac: "{tac:*}"}
  - apdu: 805C000204
    expect: 00002648 9000
  - name: the card can repeat its proof
    apdu: 805A000602000108
    expect: "???????? {tac} 9000"
  - check: {balance: 98.00, purse.log.1.amount: 2.00, purse.offline_counter: 1}
