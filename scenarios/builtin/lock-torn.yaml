description: A lock card pulled away while it is authorized is authorized wholly or not at all.
cards:
  card:
    profile: lock
    set: {authorized: false}
steps:
  - name: The card leaves before STORE DATA
    fault: tear
    on: 84E2
    when: before
  - flow: lock-authorize
    fails: did not answer
  - fault: insert
  - check: {state: unauthorized, keys.count: 1}
  - name: The card leaves after STORE DATA, before the lock hears of it
    fault: tear
    on: 84E2
    when: after
  - flow: lock-authorize
    fails: did not answer
  - fault: insert
  - check: {state: active, keys.count: 3}
  - flow: unlock
    fails: not on the lock's list
  - name: Enrolling it finishes the work
    flow: lock-enroll
  - flow: unlock
