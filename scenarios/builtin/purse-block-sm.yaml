description: A validator blocks a blacklisted purse with its PSAM's MAC, and the issuer unblocks it, in SM4.
cards:
  transit: transit-sm
  psam: psam
steps:
  - flow: purchase
    with: {amount: 2.00, blacklist: "3104990000000000017", algorithm: sm4}
    fails: on the blacklist
  - flow: block
    with: {by: psam, algorithm: sm4}
  - check: {state: blocked}
  - flow: purchase
    with: {amount: 2.00, algorithm: sm4}
    fails: "6283"
  - flow: unblock
    with: {algorithm: sm4}
  - flow: purchase
    with: {amount: 2.00, algorithm: sm4}
    result: {balance: 98.00}
  - flow: block
    with: {permanent: true, algorithm: sm4}
  - flow: unblock
    with: {algorithm: sm4}
    fails: "9303"
  - check: {state: locked}
