description: Offline pre-authorizations in SM2 and SM4, several at once, and their completion.
cards:
  transit: transit-sm
  psam: psam
steps:
  - flow: pre-authorize
    with: {amount: 10.00}
    result: {balance: 90.00, algorithm: sm4}
  - {flow: pre-authorize, with: {amount: 10.00}, fails: "6972"}
  - {flow: pre-authorize, with: {amount: 20.00, record: "2705"}, result: {balance: 70.00}}
  - {flow: pre-authorize, with: {amount: 30.00, record: "2706"}, result: {balance: 40.00}}
  - {flow: pre-authorize, with: {amount: 1.00, record: "2704"}, fails: "6971"}
  - {flow: complete, with: {amount: 1.00, record: "2704"}, fails: "6973"}
  - flow: complete
    with: {amount: 4.00}
    result: {balance: 46.00}
  - {flow: complete, with: {amount: 25.00, record: "2705"}, result: {balance: 41.00}}
  - {flow: complete, with: {amount: 0, record: "2706"}, result: {balance: 71.00}}
  - check: {holds.count: 0}
