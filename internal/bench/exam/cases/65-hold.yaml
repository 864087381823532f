topic: Pre-authorization
standard: transit terminal specification
for: [pre-authorization]
cases:
  - id: A1
    title: The good card's hold goes with the record last read
    clause: 8.4.2.1, 8.4.2.2, 8.4.2.4
    expect:
      - check: record-randoms
      - order: [80A8, 84DE -> 9000, "{last-record} -> 9000"]
      - check: macs-from-psam
      - money: once
      - verdict: approved
    advice: >-
      Read the record with a random of 8 bytes, send GET PROCESSING OPTIONS, and update that record with a MAC from the PSAM.
      The answer to a pre-authorization has no 9F26.

  - id: A2
    title: The card's next tap completes the hold
    clause: 8.4.2.1 f, g
    needs: [80A8 with DF60=02]
    then:
      - expect:
          - check: completes
    advice: Mark the record when the amount is held. When a card comes with that mark, send DF60 03 and the amount that is due.

  - id: A3.1
    title: A card that does not announce pre-authorization gets none
    clause: 8.4.2.1
    basis: implied
    set: {cash.tags.DF61: "81"}
    expect:
      - never: 80A8 with DF60=02
      - never: 80A8 with DF60=03
    advice: &announced Go on only if bit 2 of DF61 is set and the PDOL asks for DF60. Otherwise stop, or take a plain payment.

  - id: A3.2
    title: A card whose PDOL lacks DF60 gets no pre-authorization
    clause: 8.4.2.1
    basis: implied
    prepare: [pdol-without DF60]
    expect:
      - never: 80A8 -> 6700
      - never: 84DE
    advice: *announced

  - id: A4.1
    title: A card with no room for a hold is declined
    clause: 7.6.3, 8.4.2.2
    faults:
      - {fault: status, on: 80A8, status: "6971"}
    expect: &unopened
      - never: 84DE
      - verdict: as-paid
    advice: &opening Stop, and decline, unless GET PROCESSING OPTIONS answers 9000.

  - id: A4.2
    title: A card that refuses a second hold is declined
    clause: 7.6.3, 8.4.2.2
    faults:
      - {fault: status, on: 80A8, status: "6972"}
    expect: *unopened
    advice: *opening

  - id: A4.3
    title: A card that has no hold to complete is declined
    clause: 7.6.3, 8.4.2.2
    faults:
      - {fault: status, on: 80A8, status: "6973"}
    expect: *unopened
    advice: *opening

  - id: A4.4
    title: A card that refuses its last record is declined
    clause: 8.4.2.4
    faults:
      - {fault: status, on: "{last-record}", status: "6974"}
    expect:
      - verdict: as-paid
    advice: 6974 on the last record means that the card has changed nothing. Decline.

  - id: A5.1
    title: An update with a wrong R-MAC leaves no hold
    clause: 8.4.2.3
    faults:
      - {fault: corrupt, on: "{r-mac-update}"}
    expect: &stops
      - check: last-record-unread
    advice: &r-mac Have the PSAM make the R-MAC of each update, and stop before the last record if the card's differs or is missing.

  - id: A5.2
    title: An update without its R-MAC leaves no hold
    clause: 8.4.2.3
    faults:
      - {fault: answer, on: "{r-mac-update}", answer: "9000"}
    expect: *stops
    advice: *r-mac

  - id: A5.3
    title: A refused update leaves no hold
    clause: 8.4.2.3
    faults:
      - {fault: status, on: 84DE, status: "6988"}
    expect: *stops
    advice: &refused Stop before the last record unless each UPDATE CAPP DATA CACHE answers 9000.

  - id: A5.4
    title: A locked record gets no hold
    clause: 8.4.2.3
    prepare: [locked-record]
    expect:
      - check: no-extended-payment
      - check: reaches 80B4|80A8|00B2
      - {check: last-record-unread, if: 84DE -> 9407}
    advice: *refused
