# A city's own purse: not a T-Union card, but paid and loaded by the same commands.
# The city is made up, and the card claims no conformance to any standard. Copy this
# file, and put in what your own cards answer. examples/city-psam.yaml is its PSAM.
#
#   softcos play examples/city-day.yaml
#   softcos run examples/city.yaml examples/city-psam.yaml -- YOUR-PROGRAM
extends: transit
applications: {cash: false, ppse: false, pse: false}   # the purse alone

number: "5180000000000004242"
issuer: "5180000000000001"
balance: 50.00

# SELECT finds the purse by either name, and by its file identifier.
purse-names:
  - 5041592E43495459          # PAY.CITY
  - A00000000386980701
purse-id: "1001"

# The whole answers to SELECT of the purse and of the master file (mf).
# Without purse-fci the card makes one that holds file 0015.
purse-fci: 6F11 8408 5041592E43495459 A505 9F08020030
mf-fci: 6F10 840E 315041592E5359532E4444463031

empty-records: zeros          # unwritten slots of cyclic files read as zeros, not 6A83

mf-files:
  - {sfi: "05", kind: transparent, size: 16, content: 5180 0001 20240101}

purse-files:
  # Without a kind, an entry changes a file that the purse has. The fields above still fill this one.
  - {sfi: "15", size: 32}
  # The holder's data is read only after VERIFY, and written only enciphered.
  - {sfi: "16", read: pin, write: enciphered}
  # With a kind, it makes a new file. A variable record starts with identifier, length and lock flag.
  - sfi: "17"
    kind: variable
    size: 256
    records: [09 0E 00 00000000000000000000000000]
  - {sfi: "18", size: 20}     # a log of 20 transactions
  - {sfi: "19", kind: none}
  - {sfi: 1A, kind: cyclic, size: 5, record-size: 16}
  - {sfi: 1E, kind: none}

# A vendor's command with a fixed reply, status word included.
answers:
  - {on: 80CA000009, answer: 5180 0000 0000 4242 01 9000}

# The city's own master key for purchases (a made-up one), diversified once, by bytes 12 to 19 of file 0015.
keys: {purchase: 5A3C96E1F00F78D24B69A5C31E87D2B4}
key-paths: {purchase: [serial]}
