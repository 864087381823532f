description: A service desk updates a file, adds, locks and reopens a CAPP record, and blocks the card, in 3DES.
cards:
  transit: transit
  psam: psam
steps:
  - flow: update-file
    with: {sfi: "17", offset: 10, data: "02"}
  - check: {purse.management.kind: "02"}
  - flow: add-record
    with: {sfi: "19", record: "0304000000FF"}
  - flow: close-record
    with: {sfi: "19", id: "03", by: psam}
  - flow: capp-purchase
    with: {amount: 1.00, record: "19 03 030400AABBCC"}
    fails: "9407"
  - flow: reopen-record
    with: {sfi: "19", id: "03"}
  - flow: capp-purchase
    with: {amount: 1.00, record: "19 03 030400AA"}
    result: {balance: 99.00}
  - check: {purse.local_records.3.data: AA0000}
  - flow: block-card
  - apdu: 00A4040008A00000063201010600
    expect: 6A81
