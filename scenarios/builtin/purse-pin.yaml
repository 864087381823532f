description: The PIN is changed, used up, unblocked and reloaded through the purse, in 3DES.
cards:
  transit:
    profile: transit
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
    with: {pin: "98765"}
  - flow: verify-pin
    with: {pin: "98765"}
  - flow: reload-pin
    with: {pin: "2468"}
  - flow: verify-pin
    with: {pin: "2468"}
