description: A card under an SM2 CA key of the user's own, which the terminal must be given.
cards:
  transit:
    profile: transit-sm
    set:
      cash.sm2.ca-index: "18"
      cash.sm2.ca.d: 605D4FFADB48AABA74C439E3AB36989422ED6E2DEF5047CD2A21DB98352CEF86
steps:
  - {flow: quick-pay, with: {amount: 1.00}, fails: no CA key with index 18}
  - flow: quick-pay
    with:
      amount: 1.00
      ca: 18 9D7AD52E82213BA83A0043DB262B7F94D1E5B47600D8805CF60CEC786CA56FCF 9937A3CBE8135DBCE2841A3A8AA9B4FBBCE07E123DCE10C2B73C4C5C9C1BD166
    result: {algorithm: sm4, authentication: fdda-01}
