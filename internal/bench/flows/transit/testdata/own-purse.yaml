description: The flows follow a purse with other names and files, and electronic cash under another identifier.
cards:
  guarded:
    profile: t-union-sm
    set:
      purse-names: [5041592E43495459]
      cash.names: [D156000001010203]
      purse-fci: 6F0A84085041592E43495459
      purse-files:
        - {sfi: "15", size: 32, read: pin}
        - {sfi: "16", write: enciphered}
        - {sfi: "17", kind: none}
        - {sfi: "18", read: pin}
        - {sfi: "19", read: pin, write: enciphered}
  odd:
    profile: transit
    set:
      purse-fci: 6F0A8408A000000632010105
      purse-files:
        - {sfi: "15", kind: transparent, size: 21, content: 0102030405060708090A0B0C0D0E0F101112131415}
        - {sfi: "17", kind: variable, size: 40}
        - {sfi: "18", record-size: 10}
        - {sfi: "1E", kind: none}
  bare:
    profile: transit
    set:
      purse-fci: 6F0A8408A000000632010105
      purse-files: [{sfi: "15", kind: none}, {sfi: "18", kind: none}]
  psam: psam
steps:
  - {flow: purchase, with: {amount: 1.00, pin: "111111"}, fails: 63C2}
  - {flow: purchase, with: {amount: 1.00}, result: {balance: 99.00}}
  - {flow: gate-in, with: {city: "2900"}}
  - {flow: cash-gate-out, with: {amount: 2.00}, result: {balance: 97.00}}
  - {flow: top-up, with: {amount: 3.00}, result: {balance: 100.00}}
  - {flow: balance, result: {number: "3104990000000000017", log.count: 2}}
  - {flow: update-file, with: {sfi: "16", data: "07"}}
  - {check: {purse.holder.type: "07"}}
  - {flow: update-file, with: {sfi: "16", data: "08", by: psam, algorithm: sm4}}
  - {check: {purse.holder.type: "08"}}
  - {flow: update-file, with: {sfi: "16", data: "09", enciphered: false}, fails: UPDATE BINARY}
  - {flow: add-record, with: {sfi: "19", record: "030200FF", by: psam}}
  - {flow: close-record, with: {sfi: "19", id: "03"}}
  - {check: {purse.local_records.3.lock: "01"}}
  - {flow: block}
  - {flow: unblock}

  - {flow: purchase, with: {card: odd, amount: 1.00}}
  - {flow: gate-in, with: {card: odd}}
  - {flow: balance, with: {card: odd}, result: {log.2.data: "00010000000000006406"}}
  - {fault: tear, card: odd, on: "8052", when: after}
  - {flow: load, with: {card: odd, amount: 1.00}, fails: may or may not}
  - {fault: insert, card: odd}
  - {flow: recover, result: {done: true, balance: 100.00}}
  - {flow: block, with: {card: odd}}
  - {flow: unblock, with: {card: odd}}

  - {flow: purchase, with: {card: bare, amount: 1.00, blacklist: "3104990000000000017"}, fails: blacklist}
  - {fault: tear, card: bare, on: "8054", when: before}
  - {flow: purchase, with: {card: bare, amount: 1.00}, fails: may or may not}
  - {fault: insert, card: bare}
  - {flow: recover, result: {done: false}}
  - {flow: purchase, with: {card: bare, amount: 1.00}}
  - {flow: balance, with: {card: bare}, result: {balance: 99.00, log.count: 0}}
