description: A metro ride paid from the purse, in at one gate and out at another, in SM4.
cards:
  transit: transit-sm
  psam: psam
steps:
  - flow: gate-out
    with: {amount: 4.00, algorithm: sm4}
    fails: has not entered
  - flow: gate-in
    with: {line: 1, station: 7, algorithm: sm4}
    result: {amount: 0.00, balance: 100.00, algorithm: sm4}
  - check: {fares.1.status: "01", trips.1.kind: "03"}
  - flow: gate-in
    with: {algorithm: sm4}
    fails: has entered and not left
  - flow: gate-out
    with: {line: 2, station: 12, amount: 4.00, time: "2026-01-01 08:30:00", algorithm: sm4}
    result: {balance: 96.00}
  - check:
      balance: 96.00
      fares.1.status: "00"
      fares.1.exit_amount: 4.00
      trips.count: 2
      trips.1.kind: "04"
      trips.1.station: "0012"
      trips.1.time: 2026-01-01 08:30:00
