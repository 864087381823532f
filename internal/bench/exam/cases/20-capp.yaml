topic: CAPP purchase
standard: transit terminal specification
for: [capp-purchase]
cases:
  - id: C1
    title: The good card pays one fare, and its record is written with it
    clause: 9.4.1 to 9.4.9
    expect:
      - order: ["805003", psam 8070, "805401", psam 8072]
      - order: ["805003", 80DC -> 9000, 805401 -> 9000]
      - {each: psam 8070, field: type, is: "09"}
      - {each: psam 8072, field: mac2, as: "805401", as-field: answer.mac2}
      - money: once
    advice: Between INITIALIZE and DEBIT, have the PSAM make MAC1 for type 09 and send UPDATE CAPP DATA CACHE. Then have the PSAM check MAC2.

  - id: C2
    title: A card whose record is locked does not pay
    clause: 9.4.5
    prepare: [locked-record]
    expect:
      - never: "8054"
    advice: End the transaction when the record's lock flag is set or UPDATE CAPP DATA CACHE answers 9407. Do not fall back on a plain purchase.

  - id: C3.1
    title: A card that lacks the record does not pay
    clause: 9.4.5
    prepare: [absent-record]
    expect:
      - {never: "8054", after: 80DC -> 6A83}
    advice: &cache End the transaction unless each UPDATE CAPP DATA CACHE answers 9000.

  - id: C3.2
    title: Nothing is debited after 6A82 to the first record
    clause: 9.4.5
    faults:
      - {fault: status, on: "80DC #1", status: 6A82}
    expect:
      - never: "8054"
    advice: *cache

  - id: C3.3
    title: Nothing is debited after 6A83 to the first record
    clause: 9.4.5
    faults:
      - {fault: status, on: "80DC #1", status: 6A83}
    expect:
      - never: "8054"
    advice: *cache

  - id: C3.4
    title: Nothing is debited after 6A84 to the first record
    clause: 9.4.5
    faults:
      - {fault: status, on: "80DC #1", status: 6A84}
    expect:
      - never: "8054"
    advice: *cache

  - id: C3.5
    title: Nothing is debited after 6A82 to the second record
    clause: 9.4.5
    faults:
      - {fault: status, on: "80DC #2", status: 6A82}
    expect:
      - never: "8054"
    advice: *cache

  - id: C3.6
    title: Nothing is debited after 6A83 to the second record
    clause: 9.4.5
    faults:
      - {fault: status, on: "80DC #2", status: 6A83}
    expect:
      - never: "8054"
    advice: *cache

  - id: C3.7
    title: Nothing is debited after 6A84 to the second record
    clause: 9.4.5
    faults:
      - {fault: status, on: "80DC #2", status: 6A84}
    expect:
      - never: "8054"
    advice: *cache
