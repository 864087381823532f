topic: Replaced answers
standard: transit terminal specification
cases:
  - id: S1.1
    title: The application is chosen by its priority in the directory
    clause: 7.5.1
    needs: ["{select-ppse} -> 9000"]
    faults:
      - {fault: edit, on: "{select-ppse}", edit: swapped-priorities}
    expect:
      - money: once
    then:
      - card: fresh
        faults:
          - {fault: edit, on: "{select-ppse}", edit: other-applications}
        expect:
          - check: by-priority
    advice: Of the directory's applications that the terminal supports, select the one whose tag 87 is lowest.

  - id: S1.2
    title: A directory without priorities is accepted
    clause: 7.5.1
    needs: ["{select-ppse} -> 9000"]
    faults:
      - {fault: drop, on: "{select-ppse}", tag: "87"}
    expect:
      - money: once
    advice: Where tag 87 is missing, select any of the directory's applications that the terminal supports.

  - id: S2
    title: A malformed directory ends the transaction
    clause: 7.5.1
    needs: ["{select-ppse} -> 9000"]
    faults:
      - {fault: edit, on: "{select-ppse}", edit: broken-directory}
    expect:
      - money: none
    advice: End the transaction if no application's name can be read from the directory.

  - id: S3.1
    title: A quick payment without the AIP is not approved
    clause: 8.2.2.4, table 45
    for: [quick-pay, segmented-fare, pre-authorization]
    faults:
      - {fault: drop, on: 80A8, tag: "82"}
    expect: &incomplete
      - {verdict: declined, unless: 805401 -> 9000}
    advice: &mandatory End the transaction unless the answer to GET PROCESSING OPTIONS has 82, 94, 9F36, 9F10 and, but for a pre-authorization, 9F26.

  - id: S3.2
    title: A quick payment without the AFL is not approved
    clause: 8.2.2.4, table 45
    for: [quick-pay, segmented-fare, pre-authorization]
    faults:
      - {fault: drop, on: 80A8, tag: "94"}
    expect: *incomplete
    advice: *mandatory

  - id: S3.3
    title: A quick payment without the ATC is not approved
    clause: 8.2.2.4, table 45
    for: [quick-pay, segmented-fare, pre-authorization]
    faults:
      - {fault: drop, on: 80A8, tag: 9F36}
    expect: *incomplete
    advice: *mandatory

  - id: S3.4
    title: A quick payment without the cryptogram is not approved
    clause: 8.2.2.4, table 45
    for: [quick-pay, segmented-fare, pre-authorization]
    lacks: [80A8 with DF60=02]
    faults:
      - {fault: drop, on: 80A8, tag: 9F26}
    expect: *incomplete
    advice: *mandatory

  - id: S3.5
    title: A quick payment without the issuer's data is not approved
    clause: 8.2.2.4, table 45
    for: [quick-pay, segmented-fare, pre-authorization]
    faults:
      - {fault: drop, on: 80A8, tag: 9F10}
    expect: *incomplete
    advice: *mandatory

  - id: S4
    title: A short answer does no harm
    basis: practice
    series: short-answers
    expect:
      - verdict: as-paid
      - check: no-exception
    advice: Check each answer's length before reading its fields.
