description: The PSAM's own application is blocked, unblocked, updated and locked under its SM4 maintenance key.
# The MACs were computed with OpenSSL from the test key psam-master.
cards:
  psam:
    profile: psam
    set: {applications.transit.keys.maintenance.algorithm: "04"}
steps:
  - apdu: 00A4000002 8011
  - random: "01020304"
  - apdu: "0084000004"
  - name: block
    apdu: 841E000004 EBDBEF7D
  - reset: true
  - apdu: 00A4000002 8011
    expect: 6A81
    reason: blocked until APPLICATION UNBLOCK
  - check: {state: blocked}
  - random: "05060708"
  - apdu: "0084000004"
  - name: unblock
    apdu: 8418000004 180C29F3
  - check: {state: active}
  - random: "090A0B0C"
  - apdu: "0084000004"
  - name: write another key index
    apdu: 04D6970005 02 70BDA845
  - apdu: 00B0970001
    expect: 02 9000
  - random: "0D0E0F10"
  - apdu: "0084000004"
  - name: lock for good
    apdu: 841E000104 A9D6F5AF
  - apdu: 00A4000002 8011
    expect: "9303"
  - check: {state: locked}
