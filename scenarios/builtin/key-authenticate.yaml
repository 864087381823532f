description: A key master card refuses a foreign authentication card, and its own unlocks it until a reset.
cards:
  key-master: key-master
  key-auth: key-auth
  foreign:
    profile: key-auth
    set: {keys.km-master: 00112233445566778899AABBCCDDEEFF}
steps:
  - flow: key-authenticate
    with: {auth: foreign}
    fails: another key
  - check: {keys.2.tries_left: 2}
  - apdu: 80E10000 11 01 0123456789ABCDEFFEDCBA9876543210
    expect: "6982"
    reason: EXTERNAL AUTHENTICATE
  - flow: key-authenticate
  - apdu: 80E10000 11 01 0123456789ABCDEFFEDCBA9876543210
  - reset: true
  - apdu: 80E10000 11 01 0123456789ABCDEFFEDCBA9876543210
    expect: "6982"
    reason: PIN
