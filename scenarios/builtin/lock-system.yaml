description: A system authorizes a lock card with RSA-2048 and AES for two doors, uses its buffer, and changes its CCK.
cards:
  card:
    profile: lock
    set: {authorized: false}
steps:
  - name: The system checks that the card is genuine
    flow: lock-verify
    result: {life-cycle: "03", ca-index: "04", expires: 2049-12-31}
  - name: It authorizes the card, and writes a room number to the buffer
    flow: lock-authorize
    with: {by: system, data: 726F6F6D2030383135}
    result: {life-cycle: "07", cards-listed: 0}
  - name: No lock knows the card yet
    flow: unlock
    fails: not on the lock's list
  - name: The system sends the CID to the front door
    flow: lock-list
    with: {add: 9900010000000019}
  - name: The front door opens, and reads the room number
    flow: unlock
    with: {read: 9}
    result: {lock: open, data: 726F6F6D2030383135}
  - name: The garage has no link to the system, so the card is shown to it
    flow: lock-enroll
    with: {door: garage}
    result: {cards-listed: 1}
  - name: The garage opens, and writes to the end of the buffer
    flow: unlock
    with: {door: garage, offset: 190, write: CAFE, read: 2}
    result: {data: CAFE}
  - name: The system revokes the card at the front door
    flow: lock-list
    with: {remove: 9900010000000019}
  - flow: unlock
    fails: not on the lock's list
  - name: The owner replaces the issuer's CCK
    flow: lock-change-cck
    with: {new: 00112233445566778899AABBCCDDEEFF}
  - name: The old CCK no longer erases the card
    flow: lock-erase
    fails: 63CE
  - name: The new one does
    flow: lock-erase
    with: {door: garage, cck: 00112233445566778899AABBCCDDEEFF}
    result: {life-cycle: "03", cards-listed: 0}
  - check: {buffer: "00", keys.1.tries-left: 15}
