description: A key master card writes a diversified purchase key into a blank user card.
cards:
  key-master: key-master
  key-auth: key-auth
  user: blank-transit
steps:
  - flow: key-generate
    with: {code: 0123456789ABCDEFFEDCBA9876543210, key: purchase}
  - flow: key-import
    with: {key: kmc, value: 404142434445464748494A4B4C4D4E4F}
  - card: user
    apdu: 00A4040008A00000063201010500
  - name: The key goes under the card's KDEK, which the master card derives from the KMC
    flow: key-write
    with:
      target: user
      key: purchase
      factor: [09991000FFFFFFFF, "4990000000000017"]
      header: 01 01 00 02 00 0000 00
      under: kmc
      under-factor: FFFF5C000000F003FFFF5C0000000F03
  - card: user
    check: {purse.keys.1.check_value: "72342E"}
