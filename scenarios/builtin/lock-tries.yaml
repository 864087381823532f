description: The fifteenth wrong try locks a lock card's EAK for good, and only erasing the card helps.
cards:
  card: lock-sm
steps:
  - flow: lock-enroll
  - name: A lock with the wrong EAK tries fifteen times
    flow: unlock
    with: &wrong {eak: 00112233445566778899AABBCCDDEEFF}
    fails: 63CE
  - {flow: unlock, with: *wrong, fails: 63CD}
  - {flow: unlock, with: *wrong, fails: 63CC}
  - {flow: unlock, with: *wrong, fails: 63CB}
  - {flow: unlock, with: *wrong, fails: 63CA}
  - {flow: unlock, with: *wrong, fails: 63C9}
  - {flow: unlock, with: *wrong, fails: 63C8}
  - {flow: unlock, with: *wrong, fails: 63C7}
  - {flow: unlock, with: *wrong, fails: 63C6}
  - {flow: unlock, with: *wrong, fails: 63C5}
  - {flow: unlock, with: *wrong, fails: 63C4}
  - {flow: unlock, with: *wrong, fails: 63C3}
  - {flow: unlock, with: *wrong, fails: 63C2}
  - {flow: unlock, with: *wrong, fails: 63C1}
  - {flow: unlock, with: *wrong, fails: 63C0}
  - fault: tap
  - name: The right EAK comes too late
    flow: unlock
    fails: "6983"
  - check: {state: locked, keys.2.tries-left: 0}
  - name: Erased and authorized again, the card has a new EAK
    flow: lock-erase
  - flow: lock-authorize
  - flow: unlock
