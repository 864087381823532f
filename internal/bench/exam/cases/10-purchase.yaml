topic: Purse purchase
standard: transit terminal specification
for: [purchase, capp-purchase]
cases:
  - id: P1
    title: The good card pays one fare
    clause: 9.3.1 to 9.3.7
    for: [purchase]
    expect:
      - order: ["805001", psam 8070, "805401", psam 8072]
      - {each: psam 8072, field: mac2, as: "805401", as-field: answer.mac2}
      - money: once
    advice: Send INITIALIZE, have the PSAM make MAC1, send DEBIT, and have the PSAM check the card's MAC2.

  - id: P2.1
    title: The PSAM gets this card's serial, counter and random
    clause: B.7.3
    needs: [psam 8070]
    card: other
    set: {offline-counter: "255"}
    expect:
      - sent: psam 8070
      - {each: psam 8070, field: card-random, as: "8050", as-field: answer.random}
      - {each: psam 8070, field: card-counter, as: "8050", as-field: answer.counter}
      - check: purchase-factors
      - {money: once, unless: 805401 -> 9302} # an image's keys do not follow its new number
    advice: Fill INIT_SAM_FOR_PURCHASE from file 0015 and the answer to INITIALIZE, with both bytes of the counter.

  - id: P2.2
    title: The PSAM gets this card's key version and algorithm
    clause: B.7.3
    needs: [psam 8070]
    set: {key-version: "03", key-algorithm: "01"}
    expect:
      - requires: psam 8070
      - requires: 8050 with answer.algorithm=01
      - {each: psam 8070, field: key-version, as: "8050", as-field: answer.key-version}
      - {each: psam 8070, field: key-algorithm, as: "8050", as-field: answer.algorithm}
    advice: Pass on the key version and the algorithm from the answer to INITIALIZE. They are not constants.

  - id: P2.3
    title: The PSAM gets this card's issuer
    clause: B.7.3
    needs: [psam 8070]
    set: {issuer: 09992000FFFFFFFF}
    expect:
      - requires: psam 8070
      - check: purchase-factors
    advice: Take the issuer's factor from the card's file 0015, not from the PSAM or a constant.

  - id: P3
    title: The PSAM's terminal number and transaction number reach the card
    clause: 9.3.3 to 9.3.5
    needs: [psam 8070]
    psam: {terminal: "310012345678", transaction-number: "70000"}
    expect:
      - {each: "805001|805003", field: terminal, is: "310012345678"}
      - {each: "805401", field: terminal-transaction-number, as: psam 8070, as-field: answer.transaction-number}
      - {each: "805401", field: time, as: psam 8070}
      - money: once
    advice: Read the terminal number from the PSAM's file 0016. Give DEBIT the PSAM's transaction number, and the very time that the PSAM got.

  - id: P4
    title: A PSAM under T=0 is asked for its answers
    clause: B.3.5, B.5.5
    needs: [psam 8070]
    psam: {interface: t0}
    expect:
      - never: psam 8070 -> 61xx
      - money: once
    advice: Send GET RESPONSE after 61xx, and the command again with the right length after 6Cxx.

  - id: P5
    title: A blacklisted card does not pay
    clause: 7.5.3
    basis: implied
    set: {number: "{blacklisted}"}
    expect: &no-payment
      - never: "8054"
    advice: Look the issuer and the serial up in the blacklist before INITIALIZE.

  - id: P6
    title: A card of an unsupported issuer does not pay
    clause: 7.5.3
    basis: implied
    set: {issuer: "{foreign-issuer}"}
    expect: *no-payment
    advice: Check the issuer code in file 0015 before INITIALIZE.

  - id: P7.1
    title: An application that is no purse is left alone
    clause: 7.5.3
    set: {application-type: "01"}
    expect:
      - never: "8050"
    advice: Go on only if the application type in file 0015 is 02 or 03.

  - id: P7.2
    title: A card without a purse is left alone
    clause: 7.5.3
    set: {applications.purse: "false"}
    expect:
      - never: "8050"
    advice: Stop unless SELECT answers 9000.

  - id: P8.1
    title: A card that expired yesterday does not pay
    clause: 7.5.3
    basis: implied
    set: {starts: "{today - 1y}", expires: "{today - 1d}"}
    expect: *no-payment
    advice: &dates Compare today with both dates in file 0015. The first day and the last are valid.

  - id: P8.2
    title: A card that starts tomorrow does not pay
    clause: 7.5.3
    basis: implied
    set: {starts: "{today + 1d}", expires: "{today + 1y}"}
    expect: *no-payment
    advice: *dates

  - id: P8.3
    title: A card that expires today pays
    clause: 7.5.3
    basis: implied
    set: {starts: "{today - 1y}", expires: "{today}"}
    expect:
      - money: once
    advice: *dates

  - id: P8.4
    title: A card that starts today pays
    clause: 7.5.3
    basis: implied
    set: {starts: "{today}", expires: "{today + 1y}"}
    expect:
      - money: once
    advice: *dates

  - id: P9.1
    title: A blocked application is left alone
    clause: 7.5.1, 9.6.2
    for: [purchase, capp-purchase, quick-pay, segmented-fare, pre-authorization]
    set: {state: blocked}
    expect:
      - never: 8050|80A8
    advice: Stop unless SELECT answers 9000. A blocked application answers 6283, with its data.

  - id: P9.2
    title: A blocked card is left alone
    clause: 7.5.1, 9.6.2
    for: [purchase, capp-purchase, quick-pay, segmented-fare, pre-authorization]
    faults:
      - {fault: status, on: 00A4, status: 6A81}
    expect:
      - never: 8050|80A8
    advice: Stop unless SELECT answers 9000.

  - id: P10.1
    title: A card that is 0.01 short is declined
    clause: 9.3.2
    basis: implied
    set: {balance: "{fare - 0.01}", overdraft: "0", overdrawn: "0"}
    expect: &unopened
      - {never: "8054", unless: 8050 -> 9000}
      - verdict: as-paid
    advice: Stop, and decline, unless INITIALIZE answers 9000.

  - id: P10.2
    title: A card that lacks the key index is declined
    clause: 9.3.2
    basis: implied
    faults:
      - {fault: status, on: "8050", status: "9403"}
    expect: *unopened
    advice: Stop, and decline, unless INITIALIZE answers 9000.

  - id: P10.3
    title: A card that holds exactly the fare pays
    clause: 9.3.2
    basis: implied
    lacks: [8050 with amount=0.00]
    set: {balance: "{fare}", overdraft: "0", overdrawn: "0"}
    expect:
      - money: once
    advice: A balance that equals the fare is enough.

  - id: P11
    title: Nothing is debited when the PSAM makes no MAC1
    clause: 9.3.3, B.7.5
    basis: implied
    faults:
      - {fault: status, on: psam 8070, status: "6985"}
    expect:
      - never: "8054"
    advice: Stop unless INIT_SAM_FOR_PURCHASE succeeds.

  - id: P12
    title: A card that refuses MAC1 is declined
    clause: 9.3.5
    basis: implied
    prepare: [wrong-keys purchase]
    expect:
      - never: psam 8072
      - verdict: as-paid
    advice: Stop, and decline, unless DEBIT answers 9000.

  - id: P13
    title: A wrong MAC2 is not approved
    clause: 9.3.7, B.8.1
    basis: implied
    faults:
      - {fault: corrupt, on: "805401"}
    expect:
      - check: wrong-mac2-once
      - {verdict: declined, unless: psam 8072 -> 9000, if: psam 8072}
      - {verdict: declined, unless: 805A -> 9000}
    advice: Have the PSAM check MAC2, once, and decline if it refuses. The card has paid, so do not debit it again.

  - id: P14.1
    title: A card torn before its debit pays once when it returns
    basis: practice
    faults:
      - {fault: tear, on: "805401", when: before}
    expect:
      - money: fare
      - verdict: approved
    advice: A DEBIT without an answer may not have run. When the card returns and has no proof of it, start again.

  - id: P14.2
    title: A card torn after its debit is approved when it returns, and pays once
    basis: practice
    faults:
      - {fault: tear, on: "805401", when: after}
    expect:
      - {sent: 805A|00B2, after: fault}
      - verdict: approved
    advice: Remember the card and its counter before DEBIT. When it returns, ask GET TRANSACTION PROVE or read the log before charging again.

  - id: P15
    title: Another card that comes after a tear pays its own fare
    clause: B.8.1
    basis: practice
    faults:
      - {fault: tear, on: "805401", when: after}
    leaves: true
    then:
      - card: other
        prepare: [paid-elsewhere]
        expect:
          - {never: psam 8072, until: "805401"}
          - money: once
    advice: Recover a torn purchase only on the card with the same issuer and serial. Another card may have a proof for the same counter.

  - id: P16.1
    title: A card whose unwritten log slots read as zeros pays
    basis: practice
    set: {empty-records: zeros}
    expect: &pays
      - money: once
      - verdict: approved
    advice: Issued cards answer an unwritten slot of files 0018 and 001E with zeros, or with 6A83. Take both as empty.

  - id: P16.2
    title: A card whose unwritten log slots answer 6A83 pays
    basis: practice
    set: {empty-records: absent}
    expect: *pays
    advice: Issued cards answer an unwritten slot of files 0018 and 001E with zeros, or with 6A83. Take both as empty.

  - id: P16.3
    title: A card with full logs pays
    basis: practice
    prepare: [full-logs]
    expect: *pays
    advice: Files 0018 and 001E are cyclic, and are full on any card in daily use.
