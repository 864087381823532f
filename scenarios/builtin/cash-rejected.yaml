description: Cards in RSA and 3DES that a terminal must reject.
cards:
  good: transit
  expired: {profile: transit, set: {expires: 2025-12-31}}
  early: {profile: transit, set: {starts: 2030-01-01}}
  old-certificate: {profile: transit, set: {cash.certificates.issuer.expires: 2025-12}}
  other-number: {profile: transit, set: {cash.certificates.card.number: "3104990000000000025"}}
  unknown-ca: {profile: transit, set: {cash.rsa.ca-index: "99", cash.sm2.ca-index: "99"}}
  forged: {profile: transit, set: {cash.certificates.bad-signature: dynamic}}
steps:
  - {flow: quick-pay, with: {card: expired, amount: 1.00}, fails: the application expired on 2025-12-31}
  - {card: expired, check: {balance: 100.00}}
  - {flow: quick-pay, with: {card: early, amount: 1.00}, fails: not effective before 2030-01-01}
  - {flow: quick-pay, with: {card: old-certificate, amount: 1.00}, fails: expired at the end of 2025-12}
  - {flow: quick-pay, with: {card: other-number, amount: 1.00}, fails: it is for card 3104990000000000025}
  - {flow: quick-pay, with: {card: unknown-ca, amount: 1.00}, fails: no CA key with index 99}
  - {flow: quick-pay, with: {card: forged, amount: 1.00}, fails: the dynamic signature}
  - {flow: quick-pay, with: {card: good, amount: 1.00, revoked: F1000001}, fails: is revoked}
  - {flow: quick-pay, with: {card: good, amount: 1.00, blacklist: "3104990000000000017"}, fails: on the blacklist}
