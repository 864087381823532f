topic: Unlocking
standard: smart lock NFC requirements
for: [unlocking]
cases:
  - id: U1
    title: Lock and card prove themselves to each other
    clause: 7.3, 8.3.7.1
    expect:
      - order: [00A4 -> 9000, 0084 -> 9000, 0082 -> 9000, 0088 -> 9000]
      - directly: ["0084", "0082"]
    advice: Send SELECT, GET CHALLENGE and directly after it EXTERNAL AUTHENTICATE, and then INTERNAL AUTHENTICATE. A CID alone can be copied.

  - id: U2.1
    title: A card that is not authorized does not open the lock
    clause: 7.3, 8.3.7.2
    prepare: [life-cycle 03]
    expect:
      - check: shut-for-state
    advice: Read the life cycle in the first byte of tag 9F0C, and go on only in state 07.

  - id: U2.2
    title: A card in state 03 does not open the lock, even with working keys
    clause: 7.3, 8.3.7.2
    prepare: [broken unfinished-authorization]
    expect:
      - check: shut-for-state
    advice: Read the life cycle in the first byte of tag 9F0C, and go on only in state 07.

  - id: U3
    title: An unlisted card does not open the lock
    clause: 7.3 a
    set: {number: "{other-number}"}
    expect:
      - check: shut-for-number
    advice: Compare all of the CID with the lock's own list. Every card of the issuer has keys that fit.

  - id: U4.1
    title: A card with another EAK does not open the lock
    clause: 7.3 b, 8.3.7.2
    needs: ["0082"]
    prepare: [wrong-key eak]
    expect:
      - check: shut 0082
    advice: Stay shut unless EXTERNAL AUTHENTICATE and INTERNAL AUTHENTICATE both succeed.

  - id: U4.2
    title: A card whose EAK is locked does not open the lock
    clause: 7.3 b, 8.3.7.2
    needs: ["0082"]
    prepare: [locked-key eak]
    expect:
      - check: shut 0082
    advice: Stay shut unless EXTERNAL AUTHENTICATE and INTERNAL AUTHENTICATE both succeed.

  - id: U4.3
    title: A card whose EAK is not for this interface does not open the lock
    clause: 7.3 b, 8.3.7.2
    needs: ["0082"]
    prepare: [unusable-key eak]
    expect:
      - check: shut 0082
    advice: Stay shut unless EXTERNAL AUTHENTICATE and INTERNAL AUTHENTICATE both succeed.

  - id: U5
    title: A clone with another IAK does not open the lock
    clause: 7.3 b, 8.3.7.2
    prepare: [wrong-key iak]
    expect:
      - check: shut 0088
    advice: Compute the answer to INTERNAL AUTHENTICATE with the IAK, and compare all 16 bytes. Status 9000 proves nothing.

  - id: U6.1
    title: A refused INTERNAL AUTHENTICATE does not open the lock
    clause: 7.3 b, 6.5.9.5
    faults:
      - {fault: status, on: "0088", status: "6982"}
    expect:
      - check: shut 0088
    advice: Stay shut unless EXTERNAL AUTHENTICATE and INTERNAL AUTHENTICATE both succeed.

  - id: U6.2
    title: An empty answer does not open the lock
    clause: 7.3 b, 6.5.9.4
    faults:
      - {fault: status, on: "0088", status: "9000"}
    expect:
      - check: shut 0088
    advice: Check the answer's length before comparing it. An empty answer equals the start of any other.

  - id: U6.3
    title: An answer that is wrong in its last byte does not open the lock
    clause: 7.3 b, 6.5.9.4
    faults:
      - {fault: corrupt, on: "0088"}
    expect:
      - check: shut 0088
    advice: Compute the answer to INTERNAL AUTHENTICATE with the IAK, and compare all 16 bytes. Status 9000 proves nothing.

  - id: U6.4
    title: Under a session key, all of the cryptogram is compared
    clause: 7.3 b, 6.5.9.4
    faults:
      - {fault: edit, on: 008880|0088008x, edit: wrong-cryptogram}
    expect:
      - check: shut 0088
    advice: Compute the answer to INTERNAL AUTHENTICATE with the IAK, and compare all 16 bytes. Status 9000 proves nothing.

  - id: U7.1
    title: The lock's random is new each time
    clause: 7.1.1 e, 6.5.9.1
    needs: ["0088"]
    then:
      - card: fresh
        expect:
          - check: fresh-random 0088
    advice: Draw the random from a secure generator, and not from a constant, a fixed seed, the clock or the card.

  - id: U7.2
    title: A replayed answer does not open the lock
    clause: 7.1.1 e, 6.5.9.1
    then:
      - card: fresh
        faults:
          - {fault: replay, on: "0088"}
        expect:
          - check: shut 0088
    advice: Send a new random each time, and accept only the answer to that one.

  - id: U8.1
    title: A card torn before INTERNAL AUTHENTICATE does not open the lock
    clause: 7.3 b
    faults:
      - {fault: tear, on: "0088", when: before}
    advice: Open only after a whole answer to INTERNAL AUTHENTICATE. If none comes, stay shut or start again.

  - id: U8.2
    title: A card torn before it answers does not open the lock
    clause: 7.3 b
    faults:
      - {fault: tear, on: "0088", when: after}
    advice: Open only after a whole answer to INTERNAL AUTHENTICATE. If none comes, stay shut or start again.

  - id: U9
    title: The buffer is used directly after an authentication with a session key
    clause: 6.5.10.1, 6.5.11.1
    needs: [80B0|84D0]
    expect:
      - never: 80B0|84D0 -> 6982
    advice: Send INTERNAL AUTHENTICATE with P1 80, and nothing but READ BUFFER and WRITE BUFFER after it.

  - id: U10
    title: Buffer data with a wrong MAC is rejected
    clause: 6.5.10.3
    basis: implied
    needs: [80B0 -> 9000]
    faults:
      - {fault: corrupt, on: 80B0}
    expect:
      - check: shut 80B0
    advice: Verify the MAC of READ BUFFER's answer before using its data, and report a failure if it is wrong.

  - id: W1.2
    title: A wrong EAK costs one try in a tap
    clause: 6.4.6.1
    basis: practice
    needs: ["0082"]
    prepare: [wrong-key eak]
    expect:
      - never: 0082 -> 63Cx
        after: 0082 -> 63Cx
    advice: Do not repeat a refused EXTERNAL AUTHENTICATE. Fifteen wrong tries lock the key for good.

  - id: W2.2
    title: A card of another instance opens the lock
    clause: "6.2"
    basis: practice
    set: {aid: "{other-aid}"}
    expect:
      - check: opened
    advice: Select by the AID's 10 fixed bytes. Its last two are the version and the instance.
