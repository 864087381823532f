description: The PSAM's side of a purchase in 3DES and SM4, and three wrong MAC2 that block it.
# The MACs were computed with OpenSSL from the test keys.
cards:
  psam: psam
steps:
  - name: read the terminal number
    apdu: 00B0960006
    expect: 000000000001 9000
  - apdu: 00A404000C 4D4F542E43505453414D3031
  - name: read the key index, issuer and dates
    apdu: 00B0970019
    expect: 01 09991000FFFFFFFF 09991000FFFFFFFF 20200101 20991231 9000
  - name: MAC1 for 2.00 in 3DES
    apdu: 8070000024 11223344 0005 000000C8 06 20260101083000 01 00 4990000000000017 09991000FFFFFFFF 08
    expect: 00000001 DB5CD82F 9000
  - apdu: 8072000004 A0ED5CCF
  - name: a MAC2 counts once
    apdu: 8072000004 A0ED5CCF
    expect: "6901"
  - name: MAC1 in SM4
    apdu: &init 8070000024 11223344 0005 000000C8 06 20260101083000 01 04 4990000000000017 09991000FFFFFFFF 08
    expect: 00000002 298A2441 9000
  - apdu: 8072000004 D3FF2590
  - check: {applications.1.files.0018.transaction-number: 3}
  - apdu: *init
  - {apdu: 8072000004 00000000, expect: 63C2}
  - apdu: *init
  - {apdu: 8072000004 00000000, expect: 63C1}
  - apdu: *init
  - {apdu: 8072000004 00000000, expect: 63C0}
  - apdu: *init
    expect: "6985"
    reason: blocked after 3 wrong MAC2
  - check: {state: blocked, applications.1.files.0018.transaction-number: 3}
