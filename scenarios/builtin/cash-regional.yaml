description: A record opened under a regional 3DES key, which a PSAM profile adds.
cards:
  transit: transit
  psam:
    profile: psam
    set:
      applications.transit.keys.regional.usage: "28"
      applications.transit.keys.regional.version: "03"
      applications.transit.keys.regional.algorithm: "00"
      applications.transit.keys.regional.value: A0A2A4A6A8AAACAEB0B2B4B6B8BABCBE
steps:
  - flow: cash-open-record
    with: {sfi: "16", record: 9990 0A 010100 00000000000000, master: A0A2A4A6A8AAACAEB0B2B4B6B8BABCBE, algorithm: 3des}
  - flow: cash-fare
    with: {amount: 1.50, sfi: "16", record: "9990", key-usage: "28", key-version: "03", data: "20260101080000"}
    result: {balance: 98.50}
  - check: {cash.files.16.records.1.data: "20260101080000"}
  - name: the national key does not open it
    flow: cash-fare
    with: {amount: 1.50, sfi: "16", record: "9990"}
    fails: R-MAC
