description: A service desk updates a file, adds, locks and reopens a CAPP record, and blocks the card, in SM4.
cards:
  transit: transit-sm
  psam: psam
steps:
  - flow: update-file
    with: {sfi: "17", offset: 10, data: "02", algorithm: sm4}
  - check: {purse.management.kind: "02"}
  - flow: add-record
    with: {sfi: "19", record: "0304000000FF", algorithm: sm4}
  - flow: close-record
    with: {sfi: "19", id: "03", by: psam, algorithm: sm4}
  - flow: capp-purchase
    with: {amount: 1.00, record: "19 03 030400AABBCC", algorithm: sm4}
    fails: "9407"
  - flow: reopen-record
    with: {sfi: "19", id: "03", algorithm: sm4}
  - flow: capp-purchase
    with: {amount: 1.00, record: "19 03 030400AA", algorithm: sm4}
    result: {balance: 99.00}
  - check: {purse.local_records.3.data: AA0000}
  - flow: block-card
    with: {algorithm: sm4}
  - apdu: 00A4040008A00000063201010600
    expect: 6A81
