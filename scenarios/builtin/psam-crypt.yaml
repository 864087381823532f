description: The PSAM makes MACs for a user card, whole and in parts, and enciphers, in 3DES.
# The answers were computed with OpenSSL from the test keys.
cards:
  psam:
    profile: psam
    set:
      applications.transit.keys.regional.usage: "28"
      applications.transit.keys.regional.algorithm: "00"
      applications.transit.keys.regional.value: 00112233445566778899AABBCCDDEEFF
steps:
  - apdu: 00A4000002 8011
  - name: the MAC that blocks a user card
    apdu: 801A450210 4990000000000017 09991000FFFFFFFF
  - apdu: 80FA050010 0102030400000000 841E000004800000
    expect: 35C458B5 9000
  - name: the last block has ended the temporary key
    apdu: 80FA050010 0102030400000000 841E000004800000
    expect: "6901"
  - name: a MAC under three levels, in two parts
    apdu: 801A660118 9000000000001700 09991000FFFFFFFF 1000FFFFFFFFFFFF
  - apdu: 80FA070018 0102030400000000 000102030405060708090A0B0C0D0E0F
    expect: "9000"
  - apdu: 80FA010008 1011121380000000
    expect: CA0CC910 9000
  - name: a factor too few
    apdu: 801A660110 9000000000001700 09991000FFFFFFFF
    expect: 6A80
    reason: takes 24 bytes of factors
  - name: encipher under a regional key with one level
    apdu: 801A280108 9000000000001700
  - apdu: 80FA000010 000102030405060708090A0B0C0D0E0F
    expect: A0047C9AFE2950B27F22F36E12A08F29 9000
