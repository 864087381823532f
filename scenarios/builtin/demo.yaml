description: A day in the life of a transit card (the profile t-union), with its PSAM and its issuer, and then a lock card.
cards:
  transit: t-union
  psam: psam
  lock: lock
steps:
  - name: "Bus: 2.00 from the purse. The PSAM makes MAC1 and checks MAC2, and the issuer checks the TAC"
    flow: purchase
    with: {amount: 2.00}
    result: {balance: 98.00}
  - name: "Kiosk: load 50.00"
    flow: load
    with: {amount: 50.00}
    result: {balance: 148.00}
  - name: "Metro: in"
    flow: gate-in
    with: {line: 2, station: 5}
  - name: "Metro: out, for 4.00"
    flow: gate-out
    with: {line: 2, station: 11, amount: 4.00, time: 2026-01-01 08:24:00}
    result: {balance: 144.00}
  - name: "Ferry: quick pay of 3.00 from electronic cash, which shares the balance"
    flow: quick-pay
    with: {amount: 3.00}
    result: {balance: 141.00}
  - name: "Bank terminal: online top-up of 20.00"
    flow: top-up
    with: {amount: 20.00}
    result: {balance: 161.00}
  - name: "A faulty validator, which puts the amount into MAC1 in BCD: the card says why it refuses"
    apdu: 00A4040008A00000063201010500
  - random: "11223344"
  - apdu: 80500102 0B 01 000000C8 000000000001 0F
  - apdu: 80540100 0F 00000009 20260101090000 2D04C482 08
    expect: "9302"
  - name: "Home: the lock card opens the door"
    flow: lock-enroll
  - flow: unlock
  - check: {balance: 161.00}
