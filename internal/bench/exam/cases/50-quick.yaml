topic: Quick pay
standard: transit terminal specification
for: [quick-pay, segmented-fare, pre-authorization]
cases:
  - id: Q1.1
    title: The good card pays once
    clause: 7.6.1, 8.2.2.1, 8.2.2.6
    expect:
      - check: quick-request
      - check: whole-afl
      - money: once
      - verdict: approved
    advice: Send GET PROCESSING OPTIONS with a TVR of zeros, and read every record of the AFL in its order. The last one debits the card.

  - id: Q1.2
    title: Each payment has a new unpredictable number
    clause: 8.2.2.1
    expect:
      - {differs: 80A8, field: 9F37}
    then:
      - card: fresh
        prepare: [next-passenger]
        expect:
          - {differs: 80A8, field: 9F37, if: 80A8}
    advice: Draw 9F37 for each payment, from a source that does not start alike in each run. A number that repeats lets a recorded card be replayed.

  - id: Q2
    title: The data follows the card's PDOL
    clause: "5.2"
    prepare: [odd-pdol]
    expect:
      - check: fitted-pdol
    advice: Follow the PDOL's order and lengths. Fill or cut a number on the left, and give zeros for a tag that the terminal does not know.

  - id: Q3
    title: A card whose PDOL lacks 9F66 is left alone
    clause: 7.6.1
    prepare: [pdol-without 9F66]
    expect:
      - never: 80A8
    advice: End the transaction unless the PDOL asks for the terminal transaction qualifiers.

  - id: Q4.1
    title: An amount at the contactless limit is refused
    clause: 7.3.2
    amount: "{contactless-limit}"
    set: {balance: "{contactless-limit}", balance-limit: "{contactless-limit + 1000.00}"}
    expect:
      - check: amount-refused {contactless-limit}
    advice: End the transaction, before the card is asked for, if the amount is the contactless limit or more.

  - id: Q4.2
    title: An amount over the floor limit is not paid offline
    clause: 7.3.2
    amount: "{floor-limit + 0.01}"
    set: {balance: "{floor-limit + 0.01}", balance-limit: "{floor-limit + 1000.00}"}
    expect:
      - check: amount-online {floor-limit + 0.01}
    advice: Set TTQ bit 2.8 if the amount is more than the floor limit.

  - id: Q5.1
    title: A card that refuses GET PROCESSING OPTIONS is declined
    clause: 7.6.3
    faults:
      - {fault: status, on: 80A8, status: "6985"}
    expect: &stops
      - check: last-record-unread
      - verdict: as-paid
    advice: Stop, and decline, unless GET PROCESSING OPTIONS answers 9000.

  - id: Q5.2
    title: A card that lacks a record of its AFL is not debited
    clause: 8.2.2.6
    faults:
      - {fault: status, on: "{early-record}", status: 6A83}
    expect: *stops
    advice: Stop, and decline, unless each READ RECORD answers 9000.

  - id: Q6.1
    title: A card that is 0.01 short is declined
    clause: 8.2.2.6
    lacks: [80A8 with DF60=03]
    set: {balance: "{fare - 0.01}", overdraft: "0", overdrawn: "0"}
    expect:
      - verdict: as-paid
      - check: reads 9F10 9F79 9F0C
    advice: &verdict A card declines under 9000. Go on only if bits 6 and 5 of byte 5 of 9F10 are 01, a TC.

  - id: Q6.2
    title: A card that answers with an AAC is declined
    clause: 8.2.2.6
    faults:
      - {fault: edit, on: 80A8, edit: declined-without-afl}
    expect: &declined
      - {verdict: declined, unless: 805401 -> 9000}
    advice: *verdict

  - id: Q6.3
    title: An AAC is declined even if an AFL comes with it
    clause: 8.2.2.6, table 45
    basis: practice
    faults:
      - {fault: edit, on: 80A8, edit: declined}
    expect: *declined
    advice: *verdict

  - id: Q7.1
    title: A card that expired yesterday is not debited
    clause: 8.2.2.5
    set: {starts: "{today - 1y}", expires: "{today - 1d}"}
    expect:
      - check: last-record-unread
      - check: reads 5F24 9F0C
    advice: &expiry Compare 5F24 with today as soon as its record is read. The last day is valid.

  - id: Q7.2
    title: A card that expires today pays
    clause: 8.1.2.5.6, 8.2.2.5
    basis: implied
    set: {starts: "{today - 1y}", expires: "{today}"}
    expect:
      - money: once
    advice: *expiry

  - id: Q8.1
    title: A blacklisted card is not debited
    clause: 8.2.2.6
    set: {number: "{blacklisted}"}
    expect: &blacklisted
      - check: last-record-unread
      - verdict: declined
    advice: &blacklist Look the number up as soon as the card gives it, in 57 or else in 5A, and before the last record.

  - id: Q8.2
    title: A blacklisted card without track 2 is not debited
    clause: 8.2.2.6
    set: {number: "{blacklisted}", cash.tags.57: none}
    expect: *blacklisted
    advice: *blacklist

  - id: Q9.1
    title: A card with an unknown tag in a record pays
    clause: 8.2.2.4
    prepare: [unknown-tag]
    expect: &pays
      - money: once
      - verdict: approved
    advice: Pass over a data object that the terminal does not know.

  - id: Q9.2
    title: A card whose signature comes in a record pays
    clause: 8.2.2.3
    needs: ["{rsa-payment}"]
    set: {cash.rsa.card.bits: "1152"}
    expect: *pays
    advice: With a key of more than 1024 bits, 9F4B comes in a record of the AFL, and part of the key in 9F48.

  - id: Q9.3
    title: A card whose exponent is 65537 pays
    clause: transit security specification, 7.2.1
    needs: ["{rsa-payment}"]
    set: {cash.rsa.card.exponent: "65537"}
    expect: *pays
    advice: &exponents Take the exponents from 9F32 and 9F47. Each is 3 or 65537.

  - id: Q9.4
    title: A card whose issuer's exponent is 65537 pays
    clause: transit security specification, 7.2.1
    needs: ["{rsa-payment}"]
    lacks: [00B2 with answer.9F32=010001]
    set: {cash.rsa.issuer.exponent: "65537"}
    expect: *pays
    advice: *exponents

  - id: Q10.1
    title: A forged issuer certificate is declined
    clause: 8.2.2.6; transit security specification, 7.2.3
    set: {cash.certificates.bad-signature: issuer}
    expect: &forged-issuer
      - check: no-second-try
      - verdict: declined
      - check: reads 90
    advice: &chain >-
      Verify the issuer's certificate, the card's and the dynamic signature, each with its hash. If one fails, decline,
      and try no other payment: the card may have been debited.

  - id: Q10.2
    title: A forged card certificate is declined
    clause: 8.2.2.6; transit security specification, 7.2.4
    set: {cash.certificates.bad-signature: card}
    expect: &forged
      - check: no-second-try
      - verdict: declined
      - check: reads 9F46
    advice: *chain

  - id: Q10.3
    title: A forged dynamic signature is declined
    clause: 8.2.2.6; transit security specification, 7.2.5
    set: {cash.certificates.bad-signature: dynamic}
    expect: *forged
    advice: *chain

  - id: Q10.4
    title: An issuer certificate whose hash does not fit is declined
    clause: 8.2.2.6; transit security specification, 7.2.3
    needs: ["{rsa-payment}", 00B2 with answer.9F32=03]
    set: {cash.tags.9F32: "000003"}
    expect: *forged-issuer
    advice: Compare the certificate's hash with that of its fields, the remainder 92 and the exponent 9F32, as the card gave them.

  - id: Q10.5
    title: A card whose signed record was altered is declined
    clause: 8.2.2.6; transit security specification, 7.2.4
    prepare: [altered-signed-record]
    expect: *forged
    advice: The card's certificate covers the signed records of the AFL, byte for byte. Hash them, and compare.

  - id: Q10.6
    title: A replayed dynamic signature is declined
    clause: 8.2.2.6; transit security specification, 7.2.5
    faults:
      - {fault: edit, on: "{signature}", edit: earlier-signature}
    expect: *forged
    advice: The signature's hash covers this payment's unpredictable number. Compare it, and draw a new number each time.

  - id: Q11.1
    title: An issuer certificate that ended last month is declined
    clause: transit security specification, 7.2.3
    set: {cash.certificates.issuer.expires: "{today - 1m as month}"}
    expect: &unproved-issuer
      - verdict: declined
      - check: reads 90
    advice: &months A certificate's date is MMYY, and it is valid to the last day of that month.

  - id: Q11.2
    title: A card certificate that ended last month is declined
    clause: transit security specification, 7.2.4
    set: {cash.certificates.card.expires: "{today - 1m as month}"}
    expect: &unproved
      - verdict: declined
      - check: reads 9F46
    advice: *months

  - id: Q11.3
    title: A certificate of another issuer is declined
    clause: transit security specification, 7.2.3
    set: {cash.certificates.issuer.number: "87654321"}
    expect: *unproved-issuer
    advice: The issuer's identifier in its certificate must be the first 3 to 8 digits of 5A.

  - id: Q11.4
    title: A certificate of another card is declined
    clause: transit security specification, 7.2.4
    set: {cash.certificates.card.number: "{other-number}"}
    expect: *unproved
    advice: The number in the card's certificate must be 5A.

  - id: Q11.5
    title: An issuer certificate that ends this month is approved
    clause: transit security specification, 7.2.3
    set: {cash.certificates.issuer.expires: "{today as month}"}
    expect: *pays
    advice: *months

  - id: Q11.6
    title: A card certificate that ends this month is approved
    clause: transit security specification, 7.2.4
    set: {cash.certificates.card.expires: "{today as month}"}
    expect: *pays
    advice: *months

  - id: Q11.7
    title: Certificates that end next January are approved
    clause: transit security specification, 7.2.3, 7.2.4
    set: {cash.certificates.issuer.expires: "{today + 1y as year}-01", cash.certificates.card.expires: "{today + 1y as year}-01"}
    expect: *pays
    advice: A certificate is valid through the last day of its month. Its date is MMYY, so compare the years first.

  - id: Q12.1
    title: A card of an unknown CA is declined
    clause: transit security specification, 7.2.2
    set: {cash.tags.8F: "{other-ca}"}
    expect:
      - verdict: declined
      - check: reads 8F
    advice: &index Choose the CA's key by the RID and the index 8F, and decline if there is none.

  - id: Q12.2
    title: A revoked issuer certificate is declined
    clause: transit security specification, 7.2.3
    set: {cash.certificates.issuer.serial: "{revoked}"}
    expect: *unproved-issuer
    advice: Look the RID, the CA's index and the certificate's serial up in the list of revoked certificates.

  - id: Q12.3
    title: A card whose list of signed tags has more than the AIP is declined
    clause: transit security specification, 7.2.4
    needs: [00B2 with answer.9F4A=82]
    set: {cash.tags.9F4A: 825A}
    expect: &listed
      - verdict: declined
      - check: reads 9F4A
    advice: &tag-list Authentication fails if 9F4A holds any tag but 82.

  - id: Q12.4
    title: A card whose list of signed tags has another in the AIP's place is declined
    clause: transit security specification, 7.2.4
    needs: [00B2 with answer.9F4A=82]
    set: {cash.tags.9F4A: DF7F}
    expect: *listed
    advice: *tag-list

  - id: Q13.1
    title: A card without dynamic authentication is declined
    clause: 8.1.2.4.1, 8.2.2.4
    for: [quick-pay, segmented-fare, pre-authorization, cash-payment]
    set: {cash.paths.quick.aip: 5C00, cash.paths.cash.aip: 5C00}
    expect:
      - verdict: declined
      - check: reads 82 80
    advice: A card whose AIP lacks bit 1.6 has failed offline authentication. Static authentication does not stand in for it.

  - id: Q13.2
    title: A card without a CA index is declined
    clause: 8.2.2.4
    set: {cash.tags.8F: none}
    expect: *unproved-issuer
    advice: *index

  - id: Q14.1
    title: A card torn at SELECT pays once when it returns
    clause: 7.5.1
    faults:
      - {fault: tear, on: "{select-cash}", when: after}
    expect: &afresh
      - {never: 80A8|00B2, after: fault, until: 00A4}
      - {order: ["{select-cash}", 80A8], after: fault}
      - money: fare
    advice: &detect A card that has left has forgotten the transaction. When it returns, start again from SELECT.

  - id: Q14.2
    title: A card torn at GET PROCESSING OPTIONS pays once when it returns
    clause: 7.6.2
    faults:
      - {fault: tear, on: 80A8, when: after}
    expect: *afresh
    advice: *detect

  - id: Q15
    title: A card torn after its last record is approved when it returns, and pays once
    clause: C.3
    basis: practice
    faults:
      - {fault: tear, on: "{last-record}", when: after}
    expect:
      - {never: 80A8, after: fault}
      - verdict: approved
    advice: >-
      Keep the payment, with the balance from before it. When the card returns, compare its number, 9F36 and 9F79,
      read the last record again without GET PROCESSING OPTIONS, and finish the authentication.

  - id: Q16
    title: A card torn before its last record pays once when it returns
    clause: C.3 d
    basis: practice
    faults:
      - {fault: tear, on: "{last-record}", when: before}
    expect:
      - {sent: 80A8, after: fault}
      - money: fare
      - verdict: approved
    advice: >-
      A last record without an answer may not have been read. If the balance has not moved, start again.
      For a fare of 0 the balance does not tell, but GET TRANS PROVE does.

  - id: Q17.1
    title: Another card that comes after a tear pays its own fare
    clause: C.3 b
    basis: practice
    faults:
      - {fault: tear, on: "{last-record}", when: after}
    leaves: true
    then:
      - card: other
        prepare: [paid-alike]
        expect: &own-fare
          - sent: 80A8
          - money: once
    advice: Finish a torn payment only on the card with the same number. Another card may have the same counter and balance.

  - id: Q17.2
    title: A torn card that has paid elsewhere since pays afresh
    clause: C.3 c
    basis: practice
    faults:
      - {fault: tear, on: "{last-record}", when: before}
    leaves: true
    then:
      - card: fresh
        prepare: [paid-since]
        expect: *own-fare
    advice: Finish a torn payment only if 9F36 is still that payment's. The balance may have dropped at another terminal.
