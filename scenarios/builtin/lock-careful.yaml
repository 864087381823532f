description: Lock cards that only a careful lock refuses, since each fails one check alone.
cards:
  altered:
    profile: lock
    set: {authorized: false, broken: altered-remainder}
  replaying:
    profile: lock
    set: {authorized: false, broken: replayed-signature}
  unfinished:
    profile: lock-sm
    set: {broken: unfinished-authorization}
steps:
  - flow: lock-authorize
    card: altered
    fails: hash does not match
  - flow: lock-authorize
    card: replaying
    fails: hash does not match
  - flow: lock-list
    with: {add: "9900010000000027"}
  - flow: unlock
    card: unfinished
    fails: wrong state
