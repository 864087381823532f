description: A key master card imports a blank PSAM's transport key, and writes the PSAM's master and purchase keys.
cards:
  key-master: key-master
  key-auth: key-auth
  sam: blank-psam
steps:
  - flow: key-generate
    with: {code: 0123456789ABCDEFFEDCBA9876543210, key: [psam-master, purchase]}
  - flow: key-import
    with: {key: psam-transport, value: FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF}
  - name: Create the MF and its key file
    card: sam
    apdu: 80E0000018 FFFFFFFFFFFFFFFF 11 01 315041592E5359532E4444463031
  - card: sam
    apdu: 80E0020007 0000 C5 0F0F 0400
  - flow: key-write
    with: {target: sam, key: psam-master, header: 00 00 00 0F 01 0F 33, under: psam-transport}
  - name: From now on the transport key opens nothing
    flow: key-write
    with: {target: sam, key: purchase, header: 01 00 42 0F 00 0F 33, under: psam-transport}
    fails: "6988"
  - flow: key-write
    with: {target: sam, key: purchase, header: 01 00 42 0F 00 0F 33, under: psam-master}
  - card: sam
    check: {mf.key_file.keys.1.check_value: FBA625, mf.key_file.keys.2.check_value: B3519B}
