# A PSAM as it leaves the factory, with no files, for your own issuing software.
type: psam
blank: true
interface: t0               # or t1, contactless. "atr" overrides the answer to reset, in hex
mother: false               # true for a mother card, which hands keys to other cards
transport-code: FFFFFFFFFFFFFFFF   # five wrong ones in a row lock the card
# chip-serial: "0102030405060708"  # ends the answer to reset; random unless given
