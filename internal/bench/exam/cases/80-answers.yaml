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

  - id: S4
    title: A short answer does no harm
    basis: practice
    series: short-answers
    expect:
      - verdict: as-paid
    advice: Check each answer's length before reading its fields.
