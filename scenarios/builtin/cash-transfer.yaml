description: A bus ride in RSA and 3DES is cheaper within an hour of the last trip.
cards:
  transit: transit
  psam: psam
steps:
  - flow: cash-ride
    with: {amount: 2.00, discount: 1.00, time: "2026-01-01 08:00:00"}
    result: {amount: 2.00, balance: 98.00, algorithm: 3des}
  - flow: cash-ride
    with: {amount: 2.00, discount: 1.00, time: "2026-01-01 08:40:00"}
    result: {amount: 1.00, discount: 1.00, balance: 97.00}
  - flow: cash-ride
    with: {amount: 2.00, discount: 1.00, time: "2026-01-01 09:41:00"}
    result: {amount: 2.00, balance: 95.00}
  - check: {trips.count: 3, trips.2.amount: 1.00}
