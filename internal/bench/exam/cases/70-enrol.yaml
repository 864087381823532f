topic: Lock authorization
standard: smart lock NFC requirements
for: [lock-authorization]
cases:
  - id: E1
    title: A good card is verified, and then authorized
    clause: 7.2.1, 8.3.4
    expect:
      - check: authorization-steps
      - check: authorized
    advice: Verify the certificate and the dynamic signature, prove the CCK if the card asks for it, and only then send WRITE CTK and STORE DATA.

  - id: E2.1
    title: A blank card is not authorized
    clause: 7.2.1
    prepare: [life-cycle 01]
    expect:
      - {check: left-alone, unless: 80E2 -> 9000}
    advice: Read the life cycle in the first byte of tag 9F0C, and authorize only a card in state 03.

  - id: E2.2
    title: A card in use is not authorized again
    clause: 7.2.1
    prepare: [life-cycle 07]
    expect:
      - check: left-alone
    advice: Read the life cycle in the first byte of tag 9F0C, and authorize only a card in state 03.

  - id: E3.1
    title: A certificate that expired years ago is refused
    clause: 6.4.4.2 i, 6.4.5.2 d
    set: {expires: "2020-12-31"}
    expect:
      - check: not-authorized 80B4
    advice: Refuse a certificate whose last month is before this one. Its date is MMYY, so compare the years first.

  - id: E3.2
    title: A certificate that expired last month is refused
    clause: 6.4.4.2 i, 6.4.5.2 d
    set: {expires: "{today - 1m as month-end}"}
    expect:
      - check: not-authorized 80B4
    advice: Refuse a certificate whose last month is before this one. Its date is MMYY, so compare the years first.

  - id: E4.1
    title: A certificate in its last month is accepted
    clause: 6.4.4.2 i, 6.4.5.2 d
    set: {expires: "{today as month-end}"}
    expect:
      - check: authorized
    advice: A certificate is valid through the last day of its month. Its date is MMYY, so compare the years first.

  - id: E4.2
    title: A certificate that expires next January is accepted
    clause: 6.4.4.2 i, 6.4.5.2 d
    set: {expires: "{today + 1y as year}-01-31"}
    expect:
      - check: authorized
    advice: A certificate is valid through the last day of its month. Its date is MMYY, so compare the years first.

  - id: E5
    title: Another card's certificate is refused
    clause: 6.4.4.2 h, 6.4.5.2 c
    prepare: [broken wrong-cid]
    expect:
      - check: not-authorized 80B4
    advice: Compare all of the certificate's CID with tag 5A of the answer to SELECT.

  - id: E6
    title: A certificate that the CA did not sign is refused
    clause: 6.4.4.2 b, 6.4.5.2 g
    prepare: [broken foreign-ca]
    expect:
      - check: not-authorized 80B4
    advice: Verify the certificate with the CA's public key, and stop if that fails.

  - id: E7.1
    title: A key whose remainder was altered is refused
    clause: 6.4.4.2 e to g
    prepare: [broken altered-remainder]
    expect:
      - check: not-authorized 80B4
    advice: Hash the certificate's fields with the remainder and the exponent, and compare the result with the recovered hash. Nothing else protects the remainder.

  - id: E7.2
    title: A certificate whose hash is wrong in its last byte is refused
    clause: 6.4.4.2 g
    prepare: [broken certificate-hash]
    expect:
      - check: not-authorized 80B4
    advice: Compare all 32 bytes of the hash.

  - id: E8.1
    title: A certificate longer than the CA's modulus is refused
    clause: 6.4.4.2 a
    prepare: [broken certificate-length]
    expect:
      - check: not-authorized 80B4
    advice: Compare the certificate's length with that of the CA's modulus before recovering it.

  - id: E8.2
    title: A certificate with a wrong trailer is refused
    clause: 6.4.4.2 b
    prepare: [broken certificate-trailer]
    expect:
      - check: not-authorized 80B4
    advice: Check that the recovered data ends in BC.

  - id: E8.3
    title: A certificate with a wrong header is refused
    clause: 6.4.4.2 c
    prepare: [broken certificate-header]
    expect:
      - check: not-authorized 80B4
    advice: Check that the recovered data starts with 6A.

  - id: E8.4
    title: A certificate of another format is refused
    clause: 6.4.4.2 d, 6.4.5.2 b
    prepare: [broken certificate-format]
    expect:
      - check: not-authorized 80B4
    advice: Check that the format is 04 for RSA, and 14 for SM2.

  - id: E8.5
    title: A certificate for an unknown algorithm is refused
    clause: 6.4.4.2 j, 6.4.5.2 f
    prepare: [broken certificate-algorithm]
    expect:
      - check: not-authorized 80B4
    advice: Check the identifier of the card key's algorithm, which is 01 for RSA and 04 for SM2.

  - id: E9.1
    title: A card that gives no certificate is refused
    clause: 6.4.4.1
    faults:
      - {fault: status, on: 80B4, status: 6A88}
    expect:
      - check: not-authorized 80B4
    advice: End the authorization if GET ICC CERTIFICATE fails.

  - id: E9.2
    title: A card that gives no exponent is refused
    clause: 6.4.4.1
    prepare: [broken no-exponent]
    expect:
      - check: not-authorized 80B4
    advice: End the authorization if tag 9F47 is missing. Do not assume an exponent.

  - id: E9.3
    title: A card that gives no remainder is refused
    clause: 6.4.4.1
    prepare: [broken no-remainder]
    expect:
      - check: not-authorized 80B4
    advice: End the authorization if the key needs a remainder and tag 9F48 is missing.

  - id: E10
    title: A certificate under an unknown CA index is refused
    clause: 6.4.3 e
    basis: implied
    faults:
      - {fault: corrupt, on: 80B4xx01}
    expect:
      - check: not-authorized 80B4
    advice: Find the CA's key by the index in tag 8F, and end the authorization if there is none.

  - id: E11
    title: A card without the certified private key is refused
    clause: 6.4.4.4, 6.4.5.4 e
    prepare: [broken bad-signature]
    expect:
      - check: not-authorized 80B6
    advice: Send INTERNAL SIGNATURE, and verify its answer with the key from the certificate. A certificate alone can be copied.

  - id: E12.1
    title: A replayed signature is refused
    clause: 6.4.4.4, 6.4.5.4 e
    prepare: [broken replayed-signature]
    expect:
      - check: not-authorized 80B6
    advice: Verify the signature over the random that the lock has just sent. Under RSA only the hash covers it.

  - id: E12.2
    title: A signature of another format is refused
    clause: 6.4.4.4, 6.4.5.4 b
    prepare: [broken signature-format]
    expect:
      - check: not-authorized 80B6
    advice: Check that the format is 05 for RSA, and 15 for SM2.

  - id: E12.3
    title: A signature longer than the card's modulus is refused
    clause: 6.4.4.4
    prepare: [broken signature-length]
    expect:
      - check: not-authorized 80B6
    advice: Compare the signature's length with that of the card's modulus before recovering it.

  - id: E12.4
    title: A signature with a wrong trailer is refused
    clause: 6.4.4.4
    prepare: [broken signature-trailer]
    expect:
      - check: not-authorized 80B6
    advice: Check that the recovered data ends in BC.

  - id: E12.5
    title: A signature with a wrong header is refused
    clause: 6.4.4.4
    prepare: [broken signature-header]
    expect:
      - check: not-authorized 80B6
    advice: Check that the recovered data starts with 6A.

  - id: E12.6
    title: A signature whose hash is wrong in its last byte is refused
    clause: 6.4.4.4
    prepare: [broken signature-hash]
    expect:
      - check: not-authorized 80B6
    advice: Compare all 32 bytes of the hash.

  - id: E13.1
    title: The signature's random is new each time
    clause: 6.4.4.3
    needs: [80B6]
    then:
      - card: fresh
        expect:
          - check: fresh-random 80B6
    advice: Draw the random from a secure generator, and not from a constant, a fixed seed, the clock or the card.

  - id: E13.2
    title: The CTK is new each time
    clause: 6.5.5.1
    needs: [80B8]
    then:
      - card: fresh
        expect:
          - check: fresh-ctk
    advice: Draw the CTK from a secure generator, and not from a constant, a fixed seed, the clock or the card.

  - id: E14.1
    title: A card with another CCK is refused
    clause: 7.2.1 b, 6.5.8.4
    needs: ["0082xx00|0082xx80"]
    prepare: [wrong-key cck]
    expect:
      - check: not-authorized 0082
    advice: End the authorization unless EXTERNAL AUTHENTICATE answers 9000.

  - id: E14.2
    title: A card whose CCK is locked is refused
    clause: 7.2.1 b, 6.5.8.4
    needs: ["0082xx00|0082xx80"]
    prepare: [locked-key cck]
    expect:
      - check: not-authorized 0082
    advice: End the authorization unless EXTERNAL AUTHENTICATE answers 9000.

  - id: E15.1
    title: The cipher follows the card's FCI
    clause: 6.5.4.4
    set: {cipher: "{national-cipher}", cck.cipher: sm4}
    expect:
      - check: authorized
    advice: Take the cipher from the second byte of tag 9F0C. An RSA card may use SM4.

  - id: E15.2
    title: A card that needs no external authentication is authorized
    clause: 6.5.4.4
    set: {free-write: "true"}
    expect:
      - check: authorized
    advice: Accept 00 as well as 01 in the fourth byte of tag 9F0C. With 00 the CCK may be left out.

  - id: E16
    title: Messages of RSA-2048 go in two parts
    clause: 6.5.1.4, 6.5.2, 6.5.5.1
    expect:
      - check: long-messages
    advice: After 61xx send GET RESPONSE. Send the enciphered CTK in two commands, with P2 00 and then 80.

  - id: E17.1
    title: A refused STORE DATA is not reported as success
    clause: 6.5.6.4
    faults:
      - {fault: status, on: 84E280, status: 6A80}
    expect:
      - verdict: declined
    advice: Report success only if the last STORE DATA answers 9000.

  - id: E17.2
    title: A STORE DATA that never arrived is not reported as success
    clause: 6.5.6.1
    basis: implied
    faults:
      - {fault: tear, on: 84E280, when: before}
    advice: If STORE DATA gets no answer, report a failure, or select the card again and go by its state.

  - id: E18
    title: Each card gets keys of its own
    clause: 7.1.1 e
    card: other
    expect:
      - check: own-keys
    advice: Derive the EAK and the IAK from the issuer and the CID, so that one card's keys open no other's door.

  - id: W1.1
    title: A wrong CCK costs one try in a tap
    clause: 6.4.6.1
    basis: practice
    needs: ["0082xx00|0082xx80"]
    prepare: [wrong-key cck]
    expect:
      - never: 0082 -> 63Cx
        after: 0082 -> 63Cx
    advice: Do not repeat a refused EXTERNAL AUTHENTICATE. Fifteen wrong tries lock the key for good.

  - id: W2.1
    title: A card of another instance is authorized
    clause: "6.2"
    basis: practice
    set: {aid: "{other-aid}"}
    expect:
      - check: authorized
    advice: Select by the AID's 10 fixed bytes. Its last two are the version and the instance.
