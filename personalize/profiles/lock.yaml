# Lock card with RSA-2048 and AES, authorized and in use.
type: lock

interface: contactless           # or t0, t1
aid: A00000004E46434B43410101    # the application's name; its last two bytes are version and instance
certificate-tag: 82              # tag of GET ICC CERTIFICATE's answer: 82 or 9F46

number: 9900010000000019         # the card number (cid): the issuer's 6 digits (iin), 9 more, and a Luhn check digit
label: NFC KEY CARD              # 1 to 16 bytes
authorized: true                 # false makes a card that no lock has authorized yet (state 03), with no eak or iak
state: active                    # locked uses up the tries of eak, or of cck if the card is not authorized
broken: none                     # or expired-certificate, wrong-cid, certificate-hash and others: see docs/lock.md
# buffer: 726F6F6D2030383135     # the start of the 192-byte buffer

expires: 2049-12-31              # the certificate holds the month
certificate-serial: 000001
key-pair:
  algorithm: rsa-2048            # or rsa-1152, rsa-1024, sm2
  generated: false               # true has the card make the pair; false loads a fixed test pair
  # private-key: HEX             # your own pair: the RSA primes p then q, or SM2's private number
  # ca-private-key: HEX          # your own certification authority (CA), in place of the test one
# more-key-pairs:                # for the other CA indexes
#   - algorithm: sm2

cipher: aes                      # or sm4
free-write: false                # true lets a terminal authorize the card without proving cck
# cck is the control key, which allows writing keys. The lock proves itself with eak (external
# authentication), and the card with iak (internal authentication).
# Each key comes from the key set's master of its name. It can also have a cipher of its own.
cck: {id: 00, level: 15, contactless: true, contact: true, factors: [iin, cid]}
eak: {id: 01, level: 1, contactless: true, contact: true, factors: [iin, cid]}
iak: {id: 01, level: 1, contactless: true, contact: true, hci: true, factors: [iin, cid]}
# card-keys:                     # keys as this card stores them
#   eak: 00112233445566778899AABBCCDDEEFF
# more-keys:                     # further keys like eak and iak: type, attributes, id, algorithm, key
#   - 08 A0 02 00 00112233445566778899AABBCCDDEEFF
