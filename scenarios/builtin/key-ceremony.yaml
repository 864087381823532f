description: Two custodians' components become a master card, a backup and a working card, which issues a PSAM's first key.
cards:
  key-master: key-master
  key-auth: key-auth
  key-backup: key-master
  key-work: key-work
  sam: blank-psam
steps:
  - flow: key-ceremony
    with:
      component: [0123456789ABCDEF0011223344556677, 0000000000000000FECD98AB32015467]
    result: {check_value: 08D7B4}
  - check: {keys.4.name: purchase, keys.4.check_value: B3519B}
  - card: key-backup
    check: {keys.4.name: purchase, keys.4.check_value: B3519B}
  - card: key-work
    check: {keys.3.name: purchase, keys.3.check_value: B3519B}
  - card: sam
    apdu: 80E0000018 FFFFFFFFFFFFFFFF 11 01 315041592E5359532E4444463031
  - card: sam
    apdu: 80E0020007 0000 C5 0F0F 0400
  - flow: key-write
    card: key-work
    with: {target: sam, key: psam-master, header: 00 00 00 0F 01 0F 33, under: psam-transport}
  - card: sam
    check: {mf.key_file.keys.1.check_value: FBA625}
