topic: Segmented fare
standard: transit terminal specification
for: [segmented-fare, pre-authorization]
cases:
  - id: F1.1
    title: The good card pays a segmented fare
    clause: 8.3.2.1 to 8.3.2.4
    for: [segmented-fare]
    expect:
      - check: record-randoms
      - order: [80A8 with DF60=01, 84DE -> 9000, "{last-record}"]
      - check: macs-from-psam
      - money: once
    advice: Give READ CAPP DATA a random of 8 bytes. After GET PROCESSING OPTIONS send each update, with a MAC from the PSAM, and then read the records.

  - id: F1.2
    title: A card with another PAN sequence number pays
    clause: 8.3.2.3; transit security specification, 14.1.4
    set: {pan-sequence: "07"}
    expect:
      - check: record-factors
      - money: once
    advice: The card's factor is the last 16 digits of its number and its PAN sequence number. Both are in DF11.

  - id: F1.3
    title: The PSAM gets this card's province and issuer
    clause: 8.3.2.3; transit security specification, 9.1.3
    needs: [psam 801A]
    set: {province: "4400", issuer: 09992000FFFFFFFF}
    expect:
      - requires: psam 801A
      - check: record-factors
    advice: Take the factors of the national key from the card's DF11, not from the PSAM or a constant.

  - id: F1.4
    title: A card that announces segmented fares pays one
    clause: 8.3.2.1
    for: [quick-pay, segmented-fare]
    needs: [00A4 with answer.DF61=82]
    set: {cash.tags.DF61: "83"}
    expect:
      - check: takes-segmented
    advice: DF61 is a field of bits. The standard sets bit 1 for segmented fares, and issued cards only bit 2.

  - id: F1.5
    title: Each read of a record has a new random
    clause: 8.3.2.1 b
    needs: [80B4xxxx0A]
    expect:
      - {differs: 80B4xxxx0A, field: random}
    then:
      - card: fresh
        prepare: [next-passenger]
        expect:
          - {differs: 80B4xxxx0A, field: random, if: 80B4xxxx0A}
    advice: Draw the random from a secure generator, and not from a constant, a fixed seed, the clock or the card.

  - id: F2
    title: A card that lacks the record gets no extended transaction
    clause: 8.3.2.1 c, 8.4.2.1 e
    needs: [80B4]
    prepare: [absent-fare-record]
    expect:
      - requires: 80B4 -> 6A83
      - {never: 84DE, unless: 04E2}
      - {each: 80A8, field: DF60, is: "00", after: 80B4 -> 6A83, unless: 04E2}
    advice: If READ CAPP DATA finds no record, stop, or take a plain payment with DF60 00.

  - id: F3
    title: A record with a wrong R-MAC ends the transaction
    clause: 8.3.2.1 c, 8.4.2.1 d
    faults:
      - {fault: corrupt, on: "{r-mac-read}"}
    expect:
      - {never: 80A8, after: fault}
    advice: Have the PSAM make the R-MAC of each record that is read, and stop if the card's differs.

  - id: F4.1
    title: An update with a wrong R-MAC ends the fare
    clause: 8.3.2.3
    for: [segmented-fare]
    faults:
      - {fault: corrupt, on: "{r-mac-update}"}
    expect: &stops
      - check: last-record-unread
    advice: &r-mac Have the PSAM make the R-MAC of each update, and stop before the last record if the card's differs or is missing.

  - id: F4.2
    title: An update without its R-MAC ends the fare
    clause: 8.3.2.3
    for: [segmented-fare]
    faults:
      - {fault: answer, on: "{r-mac-update}", answer: "9000"}
    expect: *stops
    advice: *r-mac

  - id: F4.3
    title: A second update with a wrong R-MAC ends the fare
    clause: 8.3.2.3
    for: [segmented-fare]
    faults:
      - {fault: corrupt, on: "{r-mac-update} #2"}
    expect: *stops
    advice: *r-mac

  - id: F5.1
    title: A refused update ends the fare
    clause: 8.3.2.3
    for: [segmented-fare]
    faults:
      - {fault: status, on: 84DE, status: "6988"}
    expect: *stops
    advice: &refused Stop before the last record unless each UPDATE CAPP DATA CACHE answers 9000.

  - id: F5.2
    title: A locked record ends the fare
    clause: 8.3.2.3
    for: [segmented-fare]
    prepare: [locked-record]
    expect:
      - check: no-extended-payment
      - check: reaches 80B4|80A8|00B2
      - {check: last-record-unread, if: 84DE -> 9407}
    advice: *refused

  - id: F6
    title: A card without R-MAC gets no random, and pays
    clause: 8.3.2.1 b, 8.3.2.3
    set: {cash.tags.DF61: "03"}
    expect:
      - check: record-randoms
      - money: once
      - verdict: approved
    advice: Send a random, and expect an R-MAC, only if bit 8 of DF61 is set.

  - id: F7
    title: No fare is taken on a withdrawn record
    clause: transit security specification, 9.2
    basis: implied
    prepare: [withdrawn-fare-record]
    expect:
      - check: no-extended-payment
      - check: reaches 80B4|80A8|00B2
    advice: A record whose fourth byte, the valid flag, is 00 has been withdrawn. The card leaves that check to the terminal.

  - id: F8
    title: A transfer is cheaper only soon after the last trip
    clause: "8.5"
    for: [quick-pay, segmented-fare]
    needs: [00B2xxF4]
    lacks: [80A8 with 9F02=0.00]
    prepare: [last-trip 48h5m ago]
    then:
      - card: fresh
        prepare: [next-passenger, last-trip 5m ago]
        expect:
          - check: transfer
    advice: Compare the date and the time of the newest trip in file 1E with the clock, and ask for the full fare outside the transfer time.
