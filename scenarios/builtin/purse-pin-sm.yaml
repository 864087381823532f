description: The PIN is changed, used up, unblocked and reloaded through the purse, in SM4.
cards:
  transit:
    profile: transit-sm
    set: {pin-try-limit: 1}
steps:
  - flow: change-pin
    with: {pin: "123456", new-pin: "98765"}
  - flow: verify-pin
    with: {pin: "123456"}
    fails: 63C0
  - flow: verify-pin
    with: {pin: "98765"}
    fails: "6983"
  - flow: unblock-pin
    with: {pin: "98765", algorithm: sm4}
  - flow: verify-pin
    with: {pin: "98765"}
  - flow: reload-pin
    with: {pin: "2468", algorithm: sm4}
  - flow: verify-pin
    with: {pin: "2468"}
