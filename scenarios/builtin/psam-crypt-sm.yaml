description: The PSAM makes MACs for a user card, whole and in parts, and enciphers, in SM4.
# The answers were computed with OpenSSL from the test keys.
cards:
  psam:
    profile: psam
    set:
      applications.transit.keys.regional.usage: "28"
      applications.transit.keys.regional.algorithm: "04"
      applications.transit.keys.regional.value: 00112233445566778899AABBCCDDEEFF
steps:
  - apdu: 00A4000002 8011
  - name: the MAC that blocks a user card
    apdu: 801A454210 4990000000000017 09991000FFFFFFFF
  - apdu: 80FA050020 01020304000000000000000000000000 841E0000048000000000000000000000
    expect: 1B44E2C1 9000
  - name: the last block has ended the temporary key
    apdu: 80FA050020 01020304000000000000000000000000 841E0000048000000000000000000000
    expect: "6901"
  - name: a MAC under three levels, in two parts
    apdu: 801A664118 9000000000001700 09991000FFFFFFFF 1000FFFFFFFFFFFF
  - apdu: 80FA070020 01020304000000000000000000000000 000102030405060708090A0B0C0D0E0F
    expect: "9000"
  - apdu: 80FA010010 10111213800000000000000000000000
    expect: E3465A16 9000
  - name: a factor too few
    apdu: 801A664110 9000000000001700 09991000FFFFFFFF
    expect: 6A80
    reason: takes 24 bytes of factors
  - name: encipher under a regional key with one level
    apdu: 801A280108 9000000000001700
  - apdu: 80FA000010 000102030405060708090A0B0C0D0E0F
    expect: 25A35D868A9F8FB0C8B06A3C49F54153 9000
