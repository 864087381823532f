topic: Electronic cash, full flow
standard: transit terminal specification
for: [top-up, cash-payment]
cases:
  - id: T1
    title: The good card is topped up once, online
    clause: 8.1.2.10.6, 8.1.2.12.4
    for: [top-up]
    expect:
      - check: whole-afl
      - check: online-order
      - check: top-up-amount
      - money: once
    advice: >-
      Read every record of the AFL, ask for an ARQC, send one EXTERNAL AUTHENTICATE and the second GENERATE AC,
      and only then the issuer's PUT DATA, which carries the new balance.

  - id: T2.1
    title: A card without CDOL2 gets no transaction
    clause: 8.1.2.3.2, table 9
    basis: implied
    set: {cash.tags.8D: none}
    expect: &no-cryptogram
      - never: 80AE4x|80AE5x|80AE8x|80AE9x
      - check: reads 5A
    advice: &mandatory After the records, end the transaction unless they held 5A, 5F24, 8C and 8D.

  - id: T2.2
    title: A card without an expiry date gets no transaction
    clause: 8.1.2.3.2, table 9
    basis: implied
    set: {cash.tags.5F24: none}
    expect: *no-cryptogram
    advice: *mandatory

  - id: T3.1
    title: The TVR shows that the card has expired
    clause: 8.1.2.5.6
    set: {starts: "{today - 1y}", expires: "{today - 1d}"}
    expect:
      - {each: "80AE #1", field: "95", bit: "2.7", is: set}
      - check: good-tvr-lacks 2.7
      - check: reads 5F24 9F0C
    advice: Set TVR bit 2.7 if 5F24 is before today.

  - id: T3.2
    title: The TVR shows that the card is not yet effective
    clause: 8.1.2.5.6
    set: {starts: "{today + 1d}", expires: "{today + 1y}"}
    expect:
      - {requires: "00B2 with answer.5F25={today + 1d}", if: 80AE}
      - {each: "80AE #1", field: "95", bit: "2.6", is: set}
      - check: good-tvr-lacks 2.6
      - check: reads 5F25 9F0C
    advice: Set TVR bit 2.6 if 5F25 is after today.

  - id: T3.3
    title: The TVR shows that the card is on the blacklist
    clause: 8.1.2.7.5
    set: {number: "{blacklisted}"}
    expect:
      - {each: "80AE #1", field: "95", bit: "1.5", is: set}
      - check: good-tvr-lacks 1.5
    advice: Set TVR bit 1.5 if 5A is in the terminal's exception file.

  - id: T4.1
    title: A wrong dynamic signature is noticed
    clause: 8.1.2.4.8, table 36
    set: {cash.certificates.bad-signature: dynamic}
    expect: &unproved
      - check: failed-authentication
      - check: reads 9F46
      - check: good-tvr-lacks 1.4
    advice: >-
      Verify the card's signature. If DDA fails, set TVR bit 1.4. If CDA fails on an ARQC, ask for an AAC
      in the second GENERATE AC, and send no script.

  - id: T4.2
    title: A replayed dynamic signature is noticed
    clause: 8.1.2.4.8, table 36
    faults:
      - {fault: edit, on: "{signature}", edit: earlier-signature}
    expect: *unproved
    advice: The signature's hash covers this payment's unpredictable number. Compare it, and draw a new number each time.

  - id: T5
    title: The TVR shows that the issuer's authentication failed
    clause: 8.1.2.10.6
    for: [top-up]
    faults:
      - {fault: status, on: "0082", status: "6300"}
    expect:
      - sent: "80AE #2"
      - {each: "80AE #2", field: "95", bit: "5.7", is: set}
    advice: If EXTERNAL AUTHENTICATE does not answer 9000, set TVR bit 5.7, and end the transaction with the second GENERATE AC.

  - id: T6.1
    title: A card torn before the second GENERATE AC is not called topped up
    clause: 8.1.2.11.5 c
    for: [top-up]
    faults:
      - {fault: tear, on: "80AE #2", when: before}
    expect: &unloaded
      - verdict: as-paid
    advice: &reverse The card has no money before PUT DATA succeeds. Have the issuer reverse its grant, and then decline or start again.

  - id: T6.2
    title: A card torn after the second GENERATE AC is not called topped up
    clause: 8.1.2.11.5 c
    for: [top-up]
    faults:
      - {fault: tear, on: "80AE #2", when: after}
    expect: *unloaded
    advice: *reverse

  - id: T6.3
    title: A card that refuses the second GENERATE AC gets no money
    clause: 8.1.2.11.5 c
    for: [top-up]
    faults:
      - {fault: status, on: "80AE #2", status: "6985"}
    expect:
      - money: none
      - verdict: declined
    advice: The issuer reverses this top-up, so the card must not get its PUT DATA.

  - id: T6.4
    title: A card that refuses the script is not called topped up
    clause: 8.1.2.12.4
    basis: implied
    for: [top-up]
    faults:
      - {fault: status, on: 04DA9F79, status: "6988"}
    expect: *unloaded
    advice: *reverse
