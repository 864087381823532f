description: A PIN guards a PSAM's file, is locked and is replaced; the master key opens the right to create files.
cards:
  psam:
    profile: psam
    set:
      applications.transit.keys.pin.usage: 0B
      applications.transit.keys.pin.next: "02"
      applications.transit.keys.pin.value: "123456"
      applications.transit.keys.super-pin.usage: 0A
      applications.transit.keys.super-pin.value: "11223344"
      applications.transit.files.0005.read: "22"
      applications.transit.files.0005.content: CAFE
steps:
  - apdu: 00A4000002 8011
  - apdu: 00B0850002
    expect: "6982"
    reason: from 2 to 2, but DF 8011 is in state 0
  - apdu: 0020000003 123456
  - apdu: 00B0850002
    expect: CAFE 9000
  - name: change the PIN
    apdu: 805E010006 123456 FF 5678
  - {apdu: 0020000003 123456, expect: 63C2}
  - {apdu: 0020000003 123456, expect: 63C1}
  - {apdu: 0020000003 123456, expect: 63C0}
  - {apdu: 0020000002 5678, expect: "6983"}
  - name: the super PIN sets a new one
    apdu: 802C000007 11223344 FF 2468
  - apdu: 0020000002 2468
  - apdu: 80E0020007 0006 03 0F0F 0204
    expect: "6982"
  - random: "01020304"
  - apdu: "0084000004"
  - name: prove the master key, with a cryptogram from OpenSSL
    apdu: 0082000008 194FB1A1F9B013D1
  - apdu: 80E0020007 0006 03 0F0F 0204
  - name: state 1 has replaced state 2
    apdu: 00B0850002
    expect: "6982"
