description: A mother card loads a blank PSAM with no key in clear, and that PSAM serves a purchase.
cards:
  psam: blank-psam
  transit: transit
  mother:
    profile: psam
    set: {mother: true}
steps:
  - card: mother
    apdu: 00A4000002 8011
  - name: these keys never leave in clear
    card: mother
    apdu: 80F6800108 09991000FFFFFFFF
    expect: "6982"
    reason: only enciphered
  - name: create the MF
    apdu: 80E0000018 FFFFFFFFFFFFFFFF 11 01 315041592E5359532E4444463031
  - apdu: 80E0020007 0000 C5 0F0F 0400
  - apdu: "0084000004"
    expect: "{challenge:4} 9000"
  - name: the card's master key, under the transport code
    card: mother
    apdu: 80F6620414 84D40000 07 0000000F010F33 {challenge} 00000000
    expect: "{key:28} 9000"
  - apdu: 84D400001C {key}
  - name: the MF's files
    apdu: 80E0020007 0001 42 0F0F 0040
  - apdu: 00E2000816 701461124F10 A0000006324D4F542E435053414D3031
  - apdu: 80E0020007 0015 40 0F0F 000E
  - apdu: 00D695000E 00000000310000000042 01 01 0000
  - apdu: 80E0020007 0016 40 0F0F 0006
  - apdu: 00D6960006 310000000042
  - name: create the DF
    apdu: 80E0010014 8011 11 00 A0000006324D4F542E435053414D3031
  - apdu: 80E001020C 4D4F542E43505453414D3031
  - apdu: 80E0020007 0000 C5 0F0F 1000
  - apdu: "0084000004"
    expect: "{challenge:4} 9000"
  - name: the purchase key, under the master key
    card: mother
    apdu: 80F6610114 84D40000 07 0100420F000F33 {challenge} 00000000
    expect: "{key:28} 9000"
  - apdu: 84D400001C {key}
  - name: the DF's files
    apdu: 80E0020007 0017 40 0F0F 0019
  - apdu: 00D6970019 01 09991000FFFFFFFF 09991000FFFFFFFF 20200101 20991231
  - apdu: 80E0020007 0018 00 0F10 0004
  - apdu: 00D6980004 00000001
  - name: put the rights in force
    apdu: 80E0010102 8011
  - apdu: 80E0000102 3F00
  - check: {state: active, number: "310000000042"}
  - reset: true
  - name: the new PSAM serves a user card
    flow: purchase
    with: {amount: 2.00}
    card: transit
    result: {balance: 98.00}
  - check: {applications.1.files.0018.transaction-number: 2}
