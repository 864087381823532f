description: A recorded unlock fails when it is played back to the lock card, and so does a damaged answer at the lock.
cards:
  card:
    profile: lock
    set:
      card-keys.eak: 4DC1FAFCC3A781FA49A84BAD3581CC68
steps:
  - name: The exchange that was recorded
    random: C1C2C3C4C5C6C7C8
  - apdu: 00 84 00 00 08
  - apdu: 00 82 80 01 18 C680A8E194EB3D91E4F3E691189486C3 A1A2A3A4A5A6A7A8
  - fault: tap
  - name: Played back, it meets another challenge
    apdu: 00 84 00 00 08
  - apdu: 00 82 80 01 18 C680A8E194EB3D91E4F3E691189486C3 A1A2A3A4A5A6A7A8
    expect: 63CE
    reason: EAK 01 has 14 of 15 tries left
  - name: So the card does not prove its IAK
    apdu: 00 88 80 01 08 A1A2A3A4A5A6A7A8
    expect: "6982"
    reason: needs security level 1
  - flow: lock-enroll
  - name: The lock stays shut for any answer but the one to its own random
    fault: corrupt
    on: "0088"
  - flow: unlock
    with: {eak: 4DC1FAFCC3A781FA49A84BAD3581CC68}
    fails: the card's cryptogram is wrong
  - name: The card itself still opens it
    flow: unlock
    with: {eak: 4DC1FAFCC3A781FA49A84BAD3581CC68}
