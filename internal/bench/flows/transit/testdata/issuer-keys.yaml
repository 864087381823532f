description: The host follows each card's key paths and generations, and the terminal each PSAM's name, levels and versions.
cards:
  paths:
    profile: transit-sm
    set:
      {key-paths.ac: "issuer,pan", key-paths.mac: "province,serial", key-paths.enc: none, key-paths.capp-open: "0102030405060708",
       key-paths.load: "province,pan", key-paths.tac: "issuer,serial", key-paths.unblock: none,
       key-paths.purchase: serial, key-paths.maintain: serial, key-paths.capp: pan}
  second:
    profile: transit-sm
    set: {second-keys.version: "07", second-keys.masters.unload: 00112233445566778899AABBCCDDEEFF, second-keys.masters.tac: FFEEDDCCBBAA99887766554433221100,
          second-keys.masters.load: 0123456789ABCDEFFEDCBA9876543210}
  plain: transit
  flat:
    profile: psam
    set: {applications.transit.names: 5053414D2E43495459, applications.transit.keys.purchase.usage: "22",
          applications.transit.keys.maintain.usage: "25", applications.transit.keys.maintain.version: "09",
          applications.transit.keys.capp.usage: "26", applications.transit.keys.capp.version: "05"}
  regional:
    profile: psam
    set: {applications.transit.keys.purchase.usage: "22", applications.transit.keys.purchase.factors: issuer}
steps:
  - {flow: top-up, with: {amount: 5.00}, result: {balance: 105.00}}
  - {flow: cash-script, with: {script: change-pin 654321}}
  - {flow: cash-open-record, with: {sfi: "16", record: 9990 03 010100, master: A0A2A4A6A8AAACAEB0B2B4B6B8BABCBE}}
  - {flow: load, with: {amount: 5.00}}
  - {flow: purchase, with: {amount: 1.00}}
  - {flow: cash-gate-in, with: {algorithm: 3des}}
  - {flow: block, with: {by: psam}}
  - {flow: unblock}
  - {flow: load, with: {card: second, amount: 1.00, key-index: "02"}, result: {key_version: "07"}}
  - {flow: load, with: {card: second, amount: 1.00}, result: {key_version: "01"}}
  - {flow: unload, with: {card: second, amount: 1.00, key-index: "02", algorithm: sm4}, result: {key_version: "07"}}
  - {flow: purchase, with: {card: plain, psam: regional, amount: 1.00}}
  - {flow: purchase, with: {card: plain, psam: flat, amount: 1.00}, fails: "9302"}
