description: The built-in PSAM serves a card of another province and issuer, in RSA and 3DES.
cards:
  visitor:
    profile: transit
    set: {province: "5800", city: "5810", issuer: 02215810FFFFFFFF, number: "3104871000000012345"}
  psam: psam
steps:
  - flow: cash-gate-in
    with: {city: "1000"}
  - flow: cash-gate-out
    with: {city: "1000", amount: 3.00}
    result: {balance: 97.00, algorithm: 3des}
  - check: {trips.1.city: "1000"}
