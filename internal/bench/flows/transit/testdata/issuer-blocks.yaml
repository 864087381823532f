description: The issuer can block any card that a terminal declines, and do nothing else to it.
cards:
  listed: transit
  early: {profile: transit, set: {starts: 2030-01-01, interface: t0}}
  stale: {profile: transit, set: {cash.certificates.card.expires: 2025-12}}
  forgetful: {profile: transit, set: {cash.tags.8E: "00000000000000000100", pin-tries: 0}}
steps:
  - {flow: cash-script, with: {script: put-data 9F79 900.00, blacklist: "3104990000000000017"}, fails: blacklist}
  - {flow: cash-script, with: {script: block, blacklist: "3104990000000000017"}}
  - {check: {cash.state: blocked, balance: 100.00}}
  - {flow: cash-script, with: {script: unblock, blacklist: "3104990000000000017"}, fails: blacklist}
  - {flow: cash-script, with: {card: early, script: block-card}}
  - {card: early, apdu: 00A4040008A00000063201010500, expect: 6A81}
  - {flow: cash-script, with: {card: stale, script: block}, result: {authentication: none}}
  - {card: stale, check: {cash.state: blocked}}
  - {flow: cash-script, with: {card: forgetful, script: unblock-pin}}
  - {card: forgetful, check: {pin.tries: 3}}
