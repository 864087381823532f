# A transit user card with an e-purse and electronic cash, in 3DES and RSA, holding 100.00.
type: transit
interface: contactless      # or t0, t1. "atr" and "uid" set the answer to reset and the chip's identifier, in hex
applications: {ppse: true, pse: true, purse: true, cash: true}   # ppse and pse are the contactless and contact directories
algorithms: {3des: true, sm4: false}
state: active               # or blocked, or locked (blocked for good)

# The card. It checks no date itself: terminals do.
number: "3104990000000000017"   # the card number (pan). The purse's serial is a 0 and these digits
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

# Each key is its master in the key set ("softcos keys list") diversified by the factors of that key's path.
# keys: {purchase: 00112233445566778899AABBCCDDEEFF}        # another master
# key-paths: {purchase: [serial]}                           # province, issuer, serial, pan or 8 bytes; first applied first
# card-keys: {tac: 00112233445566778899AABBCCDDEEFF, unload: none}   # as the card stores it, or left out

# The secure channel for issuing (SCP02), as on the blank card that this one is issued from.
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
# empty-records: zeros      # as on issued cards and in t-union; by default an unwritten slot is 6A83
# purse-names: [5041592E43495459]   # a purse of your own; also purse-id, purse-fci, mf-fci, mf-files and select-by-id
# purse-files:              # with a kind a new file; without, a change to one that the purse has
#   - {sfi: "05", kind: transparent, size: 32, content: "0102"}
#   - {sfi: "19", records: ["010400AABBCC"]}
#   - {sfi: "16", read: pin, write: enciphered}
#   - {sfi: 1E, kind: none}

# Electronic cash.
sm4-cryptogram: xor         # or left, as bank-card software has it
atc: 0                      # the application transaction counter
cash:
  # names: [A000000632010106]   # the application identifiers
  key-index: "01"             # these three go into the issuer application data, 9F10
  cryptogram-version: "01"    # or "17"
  issuer-discretionary: 0A01  # 9F10 ends with the balance and its MAC; or none

  # Values are hex, yuan with a point, "text ..." or none. The fields above give
  # 57, 5A, 5F24, 5F25, 5F34 and DF11, unless they stand here. A tag that no
  # record or answer to SELECT names is stored outside the records, for GET DATA.
  tags:
    "50": text MOT_T_CASH
    "87": "01"
    5F2D: text zh
    9F11: "01"
    9F4D: 0B0A                # the transaction log: its short file identifier (SFI) and number of records
    DF4D: 0C0A                # the load log
    DF61: "82"                # pre-authorization and MACs on responses, as on issued cards; 83 also sets the bit for segmented fares

    5F20: text TEST/CARD
    9F61: "2020202020202020202020202020202020202020202020202020202020202020"
    9F62: "00"
    5F28: "0156"
    5F30: "0220"
    9F07: FF00
    9F08: "0030"
    9F42: "0156"
    9F44: "02"
    9F14: "00"
    9F23: "00"
    9F49: 9F3704
    9F4A: "82"
    9F74: text ECC001
    8C: 9F0206 9F0306 9F1A02 9505 5F2A02 9A03 9C01 9F3704 9F2103 9F4E14
    8D: 8A02 9F0206 9F0306 9F1A02 9505 5F2A02 9A03 9F2103 9C01 9F3704
    8E: 00000000 00000000 0203 1F00   # online PIN, else none; start with 4103 for the offline PIN
    9F0D: D86004A800
    9F0E: "0010980000"
    9F0F: D86804F800

    9F78: 1000.00             # the limit of one payment
    9F6D: 0.00                # a terminal that can go online is sent there below this balance
    9F6B: 1000.00             # the limit without cardholder verification
    9F5D: "01"                # the card tells its balance as 9F5D
    9F68: "81500000"          # the options of quick pay; docs/ecash.md explains their bits
    9F6C: "0000"
    9F51: "0156"              # currency
    9F57: "0156"              # country
    9F52: C000                # the default actions of the full flow; explained there too
    9F56: "00"                # 80 makes issuer authentication mandatory
    9F58: "00"                # the limits of offline transactions in the full flow. Zero is a limit
    9F59: "00"
    9F53: "00"
    9F72: "00"
    9F54: 0.00
    9F5C: 0.00
    9F4F: 9A03 9F2103 9F0206 9F0306 9F1A02 5F2A02 9F4E14 9C01 9F3602
    DF4F: 9A03 9F2103 9F0206 9F0306 9F1A02 5F2A02 9F4E14 9C01 9F3602

  # The answer to SELECT on each interface. pdol lists the terminal data that GET PROCESSING OPTIONS must
  # bring; DF69 drops out of it on a card without SM keys. fci and discretionary list the answer's tags.
  contactless:
    pdol: DF6001 DF6901 9F6604 9F0206 9F0306 9F1A02 9505 5F2A02 9A03 9C01 9F2103 9F3704
    fci: 50 87 9F38
    discretionary: DF11 9F4D DF61 DF4D
  contact:
    pdol: DF6901 9F1A02 9F7A01 9F0206 5F2A02 9F4E14
    fci: 50 87 9F38 5F2D 9F11
    discretionary: 9F4D DF4D

  # SFI and number, then the record's tags; TAG=HEX gives one a value of its own.
  # Certificates and signatures are made for the path that lists the record.
  records:
    "0101": "57"
    "0102": 9F61 9F62 5F20
    "0201": "90"
    "0202": 8F 9F32 92
    "0203": "93"
    "0204": 9F46
    "0205": 9F47 9F48 9F49
    "0301": 5A 5F24 5F25 5F34 9F07 8E 5F28 9F0D 9F0E 9F0F 9F4A 8C 8D
    "0302": 9F42 5F30 9F08 9F44
    "0401": 9F14 9F23
    "0501": 9F74
    "0701": 5A 5F24 5F25 9F07 8E=00000000000000001F00 9F0D=D8603CA800 9F0E=0010800000 9F0F=D8683CF800 9F4A 8C 8D
    "0702": 9F42 5F30 9F08 5F28
    "0703": 9F46
    "0704": 9F47 9F48 9F49
    "0705": "93"
    "0801": 90 8F             # SFIs 8 and 9 are issued only with SM keys
    "0802": "93"
    "0803": 9F46 9F49
    "0901": 9F46 9F49
    "0902": "93"
  # For each way of paying: what the card supports (aip), and the records that a terminal reads (afl).
  paths:
    quick:
      aip: 7C00
      afl-rsa: 10010200 38010501 28010100
      afl-sm2: 40010100 38010201 48010200 28010100
    full:
      aip: 7D00
      afl-rsa: 08010200 10010500 18010201 20010100
      afl-sm2: 08010200 40010300 18010201 20010100
    cash:
      aip: 7C00
      afl-rsa: 08010200 10010200 20010100 28010100 38010501
      afl-sm2: 08010200 40010100 20010100 28010100 38010201 48010200

  certificates:
    issuer: {expires: 2049-12, serial: "000001"}   # "number" names another issuer or card
    card: {expires: 2049-12, serial: "000001"}
    bad-signature: none       # or issuer, card, static, dynamic
  # Fixed test pairs, whose certification authority (CA) keys "softcos keys ca" prints.
  rsa:
    ca-index: F1
    # ca: {p: HEX, q: HEX, exponent: 3}       # or {modulus: HEX, d: HEX}, or {pem: TEXT}
    # issuer: {bits: 1408, exponent: 65537}   # generated; or given, with issuer-certificate if an outside CA signed it
    # card: {bits: 1024}
  sm2:
    ca-index: F2
    # ca: {d: HEX}                            # or {pem: TEXT}
    # issuer: {d: HEX}                        # with issuer-certificate if an outside CA signed it
    # card: {generate: true}

  # The regional files for fare records, by SFI. Electronic cash also sees the purse's 1A and 1E.
  files:
    "15": {size: 640}
    "16": {size: 384}
    "17": {size: 1024}
    "18": {size: 512}
    "19": {size: 1024}
    1B: {size: 384}
    1C: {size: 384}
  # record-keys:
  #   - {sfi: 1A, record: "2702", master: 00112233445566778899AABBCCDDEEFF}
