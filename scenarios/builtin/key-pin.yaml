description: A key card's PIN is changed, blocked by three wrong tries, and reloaded by the operator.
cards:
  key-master: key-master
steps:
  - flow: key-change-pin
    with: {new-pin: "87654321"}
  - flow: key-verify-pin
    fails: "tries left: 2"
  - apdu: F0200002 08 3132333435363738
    expect: 63C1
  - apdu: F0200002 08 3132333435363738
    expect: 63C0
  - name: Now the right PIN is refused too
    flow: key-verify-pin
    with: {pin: "87654321"}
    fails: the PIN is blocked
  - name: Reloading needs the operator's key
    apdu: F0260002 08 3131313131313131
    expect: "6982"
    reason: operator's master key
  - flow: key-reload-pin
    with: {pin: "11111111"}
  - flow: key-verify-pin
    with: {pin: "11111111"}
  - check: {pins.application.tries_left: 3}
