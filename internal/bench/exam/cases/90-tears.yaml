topic: Tear points
cases:
  - id: X1
    title: The card ends as it does untorn
    basis: practice
    series: tear-points
    advice: >-
      Approve only on the card's own answer. If none comes, ask the returning card what became of the command before
      repeating a payment or a load. Once the transaction is complete, approve, whatever happens to later reads.
