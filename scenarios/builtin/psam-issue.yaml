description: A blank PSAM is issued by the sequence of its manual, and then serves a purchase.
# Each key is enciphered and MACed, here with OpenSSL, from the test keys and the queued challenge.
cards:
  psam: blank-psam
  transit: transit
steps:
  - apdu: 00A4000002 3F00
    expect: 6A81
    reason: the card is blank
  - name: create the MF
    apdu: 80E0000018 FFFFFFFFFFFFFFFF 11 01 315041592E5359532E4444463031
  - apdu: 80E0020007 0000 C5 0F0F 0400
  - random: "11111111"
  - apdu: "0084000004"
  - name: the card's master key, under the transport code
    apdu: 84D400001C 15E7B15636818A43942B90ABD3729EE022CB49FD65B7B2F8 E036A07B
  - random: "12121212"
  - apdu: "0084000004"
  - name: the card's maintenance key, under that
    apdu: 84D400001C 07CFF81CF6AFB7B66B490F4C8907A7BEFB40F3D3DB28CD5D 18D7CB33
  - name: the MF's files
    apdu: 80E0020007 0001 42 0F0F 0040
  - apdu: 00E2000816 701461124F10 A0000006324D4F542E435053414D3031
  - apdu: 80E0020007 0015 40 0F0F 000E
  - apdu: 00D695000E 00000000310000000042 01 01 0000
  - apdu: 80E0020007 0016 40 0F0F 0006
  - apdu: 00D6960006 310000000042
  - name: create the DF
    apdu: 80E0010014 8011 11 00 A0000006324D4F542E435053414D3031
  - apdu: 80E001020C 4D4F542E43505453414D3031
  - apdu: 80E0020007 0000 C5 0F0F 1000
  - random: "13131313"
  - apdu: "0084000004"
  - name: the application's master key
    apdu: 84D400001C 2BB77EA32364FA5E6B490F4C8907A7BEFB40F3D3DB28CD5D 4EA6A0AE
  - random: "14141414"
  - apdu: "0084000004"
  - name: its maintenance key
    apdu: 84D400001C 07CFF81CF6AFB7B66B490F4C8907A7BEFB40F3D3DB28CD5D 878D8619
  - random: "15151515"
  - apdu: "0084000004"
  - name: purchase
    apdu: 84D400001C C97FAE95090E00D915F0F435A9FAD0EF898A0129A950F5FF 312BB576
  - random: "16161616"
  - apdu: "0084000004"
  - name: purchase, SM4
    apdu: 84D400001C 5067975523973CD215F0F435A9FAD0EF898A0129A950F5FF E9DA73C5
  - random: "17171717"
  - apdu: "0084000004"
  - name: capp
    apdu: 84D400001C E70A8208FB71B00A1FCD52072740F2F903E6854E709A28D6 3EB9E1FA
  - random: "18181818"
  - apdu: "0084000004"
  - name: capp, SM4
    apdu: 84D400001C 02FB253A5A5D184B1FCD52072740F2F903E6854E709A28D6 1ED5518F
  - random: "19191919"
  - apdu: "0084000004"
  - name: maintain
    apdu: 84D400001C DC9D4471641793900276357FF73D087C7A6CE9E2E00A7E6E EFB93745
  - random: "1A1A1A1A"
  - apdu: "0084000004"
  - name: maintain, SM4
    apdu: 84D400001C 461097948522D5F90276357FF73D087C7A6CE9E2E00A7E6E 8DBD0E88
  - name: the DF's files
    apdu: 80E0020007 0017 40 0F0F 0019
  - apdu: 00D6970019 01 09991000FFFFFFFF 09991000FFFFFFFF 20200101 20991231
  - apdu: 80E0020007 0018 00 0F10 0004
  - apdu: 00D6980004 00000001
  - name: put the rights in force
    apdu: 80E0010102 8011
  - apdu: 80E0000102 3F00
  - check: {state: active, number: "310000000042"}
  - reset: true
  - name: the new PSAM serves a user card
    flow: purchase
    with: {amount: 2.00}
    card: transit
    result: {balance: 98.00}
  - check: {applications.1.files.0018.transaction-number: 2}
