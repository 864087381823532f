description: A validator blocks a blacklisted purse with its PSAM's MAC, and the issuer unblocks it, in 3DES.
cards:
  transit: transit
  psam: psam
steps:
  - flow: purchase
    with: {amount: 2.00, blacklist: "3104990000000000017"}
    fails: on the blacklist
  - flow: block
    with: {by: psam}
  - check: {state: blocked}
  - flow: purchase
    with: {amount: 2.00}
    fails: "6283"
  - flow: unblock
  - flow: purchase
    with: {amount: 2.00}
    result: {balance: 98.00}
  - flow: block
    with: {permanent: true}
  - flow: unblock
    fails: "9303"
  - check: {state: locked}
