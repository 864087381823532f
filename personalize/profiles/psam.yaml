# A terminal's PSAM for T=0, which serves the user cards transit and transit-sm.
type: psam
interface: t0               # or t1, contactless. "atr" overrides the answer to reset, in hex
mother: false               # true for the mother card, which exports keys and makes no MACs
state: active               # or blocked, or locked (blocked for good)
transport-code: FFFFFFFFFFFFFFFF   # of the blank card that this one is issued from

terminal: "000000000001"    # the terminal number. "serial" (20 hex digits) defaults to zeros and this
transaction-number: 1       # of the next purchase
issuer: 09991000FFFFFFFF
province: "1000"            # only for keys that name it as a factor
starts: 2020-01-01
expires: 2099-12-31

key-index: "01"             # which terminals read from file 0017 and send to the user card
key-version: "01"           # these two are for the 3DES purchase key
key-algorithm: "00"
second-keys:                # a second generation of the purchase key, for a rollover
  version: "02"
  # masters: {purchase: 00112233445566778899AABBCCDDEEFF}

# Each key is its master in the key set ("softcos keys list").
# keys: {purchase: 00112233445566778899AABBCCDDEEFF}                    # another master
# card-keys: {maintain: 00112233445566778899AABBCCDDEEFF, capp: none}   # as the card stores it, or left out

# A profile that extends this one names only what differs: one field of a key or
# file, a further one, or "none" to take one out. A right (create, add, change, read, write)
# is the lowest and the highest security state in which it holds: 0F is always, 10 is never,
# and 11 is after EXTERNAL AUTHENTICATE with the master key.
mf:                         # the master file
  names: [315041592E5359532E4444463031]   # 1PAY.SYS.DDF01
  create: "11"
  key-file: {id: "0000", type: C5, add: 0F, change: 0F, size: 4}
  keys:
    master: {usage: "00", version: "00", next: "01", from: psam-master}
    maintenance: {usage: "01", version: "01", from: psam-master}
  files:                    # read and write are 0F unless given. A type that starts with 4 is written under a MAC
    "0001": {type: "42", size: 64, holds: applications}
    "0015": {type: "40", holds: card-information}
    "0016": {type: "40", holds: terminal}

applications:
  transit:
    id: "8011"
    names: [A0000006324D4F542E435053414D3031, 4D4F542E43505453414D3031]
    # fci: 6F0E840C4D4F542E43505453414D3031   # the whole answer to SELECT; mf takes one too
    create: "11"
    key-file: {id: "0000", type: C5, add: 0F, change: 0F, size: 16}
    # A usage's low 5 bits are the key's type. Its top 3 bits count the diversification factors that a terminal sends.
    # Unless given: version 01, algorithm 00, use 0F, change 0F, next 00, tries 3, and the master of the key's own name.
    keys:
      master: {usage: "00", version: "00", next: "01", from: psam-master}
      maintenance: {usage: "01", version: "01", from: psam-master}
      purchase: {usage: "42"}                   # factors: card serial, issuer
      purchase-sm: {usage: "42", algorithm: "04", from: purchase}
      capp: {usage: "66"}                       # for fare records; factors: card, issuer, province
      capp-sm: {usage: "66", version: "41", algorithm: "04", from: capp}
      maintain: {usage: "45", version: "02"}    # blocks a user card; factors: card serial, issuer
      maintain-sm: {usage: "45", version: "42", algorithm: "04", from: maintain}
      # regional: {usage: "28", version: "03", value: 00112233445566778899AABBCCDDEEFF}
      # purchase: {usage: "22", factors: [issuer]}   # held already diversified by the issuer
    mother-keys:            # added on a mother card, for OUT KEY
      export-purchase: {usage: 0D, version: "01", from: purchase}
      export-maintain: {usage: 0D, version: "02", from: maintain}
      export-capp: {usage: 0D, version: "03", from: capp}
      export-master: {usage: 0D, version: "04", from: psam-master}
      under-master: {usage: 0E, version: "01", from: psam-master}
      under-transport: {usage: 0E, version: "02", from: psam-transport}   # left out with --key-card
    files:
      "0017": {type: "40", holds: application-information}
      "0018": {type: "00", write: "10", holds: transaction-number}
      # "0005": {type: "00", size: 32, content: "0102"}
      # "0006": {type: "03", size: 10, record-size: 4, records: ["01020304"]}
