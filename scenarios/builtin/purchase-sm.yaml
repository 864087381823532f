description: A purse purchase in SM4, and one in 3DES from the same card.
cards:
  transit: transit-sm
  psam: psam
steps:
  - flow: purchase
    with: {amount: 2.00, algorithm: sm4}
    result: {balance: 98.00, algorithm: sm4}
  - flow: purchase
    with: {amount: 1.50}
    result: {balance: 96.50, algorithm: 3des}
  - check: {balance: 96.50, purse.log.count: 2}
