description: A card without a log is judged by its balance only while nothing else can have moved that.
cards:
  rider: {profile: transit, set: {interface: t1, cash.tags.9F4F: none}}
  psam: psam
steps:
  - {fault: tear, on: "80AE", when: after}
  - {flow: cash-pay, with: {amount: 2.00}, fails: again}
  - {fault: insert}
  - {flow: cash-recover, result: {done: true, balance: 98.00, used_since: false}}
  - {fault: tear, on: "80AE", when: after}
  - {flow: cash-pay, with: {amount: 2.00}, fails: again}
  - {fault: insert}
  - {flow: load, with: {amount: 2.00}}
  - {flow: cash-recover, fails: cannot tell}
