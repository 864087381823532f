description: Issuer scripts in SM2 and SM4 change a limit, a record and the PIN, and block the application and the card.
cards:
  transit: transit-sm
steps:
  - flow: cash-script
    with: {script: [put-data 9F78 5.00, update-record 01 02 70085F200554414E2F58, change-pin 654321]}
  - check: {cash.objects.payment_limit_9f78: 5.00, cash.records.0102.holder_5f20: TAN/X}
  - flow: verify-pin
    with: {pin: "654321"}
  - flow: quick-pay
    with: {amount: 5.01}
    fails: limit exceeded
  - flow: cash-script
    with: {script: block}
  - flow: quick-pay
    with: {amount: 1.00}
    fails: "6283"
  - flow: cash-script
    with: {script: unblock}
  - flow: quick-pay
    with: {amount: 1.00}
    result: {balance: 99.00, algorithm: sm4}
  - flow: cash-script
    with: {script: block-card}
  - apdu: 00A4040008A00000063201010500
    expect: 6A81
