description: A torn entry in SM2 and SM4 moves no money, so GET TRANS PROVE tells whether it took effect.
cards:
  transit: transit-sm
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
    result: {done: true, algorithm: sm4}
  - check: {fares.1.status: "01", trips.count: 1}
