# A transit user card as it leaves the factory, for your own EMV CPS personalization software.
type: transit
blank: true
interface: contactless      # or t0, t1. "atr" and "uid" set the answer to reset and the chip's identifier, in hex

# The secure channel (SCP02). Its three keys are derived from the master keys.kmc (404142..4F unless
# you give one) and from keydata. You can give them instead as card-keys.kenc, kmac and kdek.
# keydata: 000000FFFFFF5C000000   # the master's identifier (6 bytes), then by default the last 4 bytes of uid
kmc-version: "01"
scp-counter: "0001"         # the channel's sequence counter, in hex

# WRITE KEY is protected by the channel key kdek, unless card-keys.transport gives another key.
