description: A torn entry in RSA and 3DES moves no money, so GET TRANS PROVE tells whether it took effect.
cards:
  transit: transit
  psam: psam
steps:
  - {fault: tear, on: 00B2012C, when: before}
  - flow: cash-gate-in
    fails: present the same card again
  - fault: insert
  - flow: cash-recover
    result: {done: false}
  - check: {fares.1.status: "00", trips.count: 0}
  - {fault: tear, on: 00B2012C, when: after}
  - flow: cash-gate-in
    fails: present the same card again
  - fault: insert
  - flow: cash-recover
    result: {done: true, algorithm: 3des}
  - check: {fares.1.status: "01", trips.count: 1}
