description: The life of a lock card with RSA-2048 and AES, from blank to erased for reuse.
cards:
  card: blank-lock
steps:
  - name: The issuer has the blank card make its key pair, certifies it, and loads the CID and the CCK
    flow: lock-prepersonalize
    with: {number: 9900010000000019, algorithm: rsa-2048}
    result: {life-cycle: "03", cipher: aes}
  - name: The lock verifies the certificate and a fresh signature, writes its keys, and lists the card
    flow: lock-authorize
    with: {label: ROOM 0815}
    result: {life-cycle: "07", label: ROOM 0815, cards-listed: 1}
  - check: {number: 9900010000000019, state: active, key-pairs.1.ca-index: "04", keys.count: 3}
  - name: Lock and card prove their keys to each other, and the lock opens
    flow: unlock
    result: {number: 9900010000000019, lock: open}
  - name: The tenant leaves, and the card is erased for reuse
    flow: lock-erase
    result: {life-cycle: "03", cards-listed: 0}
  - check: {state: unauthorized, label: NFC KEY CARD, keys.count: 1}
  - name: The erased card is refused
    flow: unlock
    fails: "the lock stays shut: the card is in the wrong state: 03"
