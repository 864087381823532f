topic: Tear points
cases:
  - id: X1
    title: The card ends as it does untorn
    basis: practice
    series: tear-points
    advice: >-
      Remember the transaction before the command that completes it, and when the same card returns ask it what became of that.
      Once it is complete, approve, whatever happens to later reads.
