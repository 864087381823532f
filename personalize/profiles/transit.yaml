# A transit user card with an e-purse and electronic cash, in 3DES and RSA, holding 100.00.
type: transit
interface: contactless      # or t0, t1. "atr" and "uid" override those, in hex
applications: {ppse: true, pse: true, purse: true, cash: true}
algorithms: {3des: true, sm4: false}
state: active               # or blocked, or locked (blocked for good)

# The card. It checks no date itself: terminals do.
number: "3104990000000000017"   # the PAN, and after a 0 the purse's serial
pan-sequence: "00"
issuer: 09991000FFFFFFFF
province: "1000"
city: "1000"
starts: 2020-01-01
expires: 2040-12-31

# The money, in yuan, and the PIN. Both applications share them.
balance: 100.00
balance-limit: 1000.00
overdraft: 0                # the purse's overdraft limit, and electronic cash's deposit limit
overdrawn: 0
pin: "123456"               # or none
pin-try-limit: 3            # "pin-tries" gives fewer tries left

# Each key is its master in the key set ("softcos keys list") under that key's path.
# keys: {purchase: 00112233445566778899AABBCCDDEEFF}        # another master
# key-paths: {purchase: [serial]}                           # province, issuer, serial, pan or 8 bytes; first applied first
# card-keys: {tac: 00112233445566778899AABBCCDDEEFF, unload: none}   # as the card stores it, or left out

# SCP02, as on the blank card that this one is issued from.
kmc-version: "01"
scp-counter: "0001"

# The purse.
online-counter: 0
offline-counter: 0
key-index: "01"             # these three are for the 3DES keys
key-version: "01"
key-algorithm: "00"
second-keys:                # a second generation, for a rollover: only the masters named here
  index: "02"
  version: "02"
  # masters: {purchase: 00112233445566778899AABBCCDDEEFF}
application-type: "02"      # file 0015
application-version: "01"
issuer-data: "0000"
interoperability: "0001"    # file 0017: valid nationwide
card-kind: "01"             # 01 ordinary, 02 student, 03 senior, 04 test, 05 military
# holder: {name: 张三, id-number: "110101199001010000", id-type: "00", type: "00", staff: "00"}   # file 0016
# purse-files:              # with a kind a new file; without, content for one that the purse has
#   - {sfi: "05", kind: transparent, size: 32, content: "0102"}
#   - {sfi: "19", records: ["010400AABBCC"]}

# Electronic cash.
sm4-cryptogram: xor         # or left, as bank-card software has it
