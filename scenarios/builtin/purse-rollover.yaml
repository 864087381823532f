description: A card with two generations of the purchase key pays at an old PSAM and at a new one.
cards:
  transit:
    profile: transit-sm
    set: {second-keys.masters.purchase: 00112233445566778899AABBCCDDEEFF}
  old: psam
  new:
    profile: psam
    set: {second-keys.masters.purchase: 00112233445566778899AABBCCDDEEFF, key-index: "02"}
steps:
  - flow: purchase
    with: {amount: 1.00, psam: old}
    result: {key_version: "01"}
  - flow: purchase
    with: {amount: 1.00, psam: new}
    result: {key_version: "02", algorithm: 3des}
  - flow: purchase
    with: {amount: 1.00, psam: new, algorithm: sm4}
    result: {key_version: "02", algorithm: sm4}
  - name: the old PSAM lacks the new key
    flow: purchase
    with: {amount: 1.00, psam: old, key-index: "02"}
    fails: "9403"
  - check: {balance: 97.00}
