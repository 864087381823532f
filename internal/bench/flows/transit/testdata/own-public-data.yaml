description: A file 0015 of another size has no application type, though its dates stand where the standard's do.
cards:
  city:
    profile: transit
    set:
      purse-files: [{sfi: "15", kind: transparent, content: 00000000000000000000000000000000 7B2C4A13 20150101 20350101 00000000}]
      mf-files: [{sfi: "04", kind: transparent, content: "00112233"}]
  toll:
    profile: transit-sm
    set:
      purse-id: DF01
      purse-files: [{sfi: "15", kind: transparent, content: B9E3B6AB44010001 17 40 4401 1234567890123456 20200101 20300101 D4C1413132333435}]
  psam: psam
steps:
  - {apdu: 00B0840000, expect: 00112233 9000}
  - {flow: purchase, with: {amount: 2.00}, result: {balance: 98.00}}
  - {apdu: 00A4040008A000000632010105}
  - {apdu: 00B0950000, expect: "{all:32} 9000"}
  - {flow: load, card: toll, with: {amount: 2.00, algorithm: sm4}, result: {balance: 102.00}}
  - {flow: purchase, card: toll, with: {amount: 2.00, time: "2030-01-02 08:00:00"}, fails: expired}
