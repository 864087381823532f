# A transit user card as it leaves the factory, for your own EMV CPS personalization software.
type: transit
blank: true
interface: contactless      # or t0, t1. "atr" and "uid" override those, in hex

# SCP02. The card's keys are derived from keys.kmc (404142..4F unless you give
# one) and KEYDATA, or given as card-keys.kenc, kmac and kdek.
# keydata: 000000FFFFFF5C000000   # KMC identifier (6), then by default the UID's last 4 bytes
kmc-version: "01"
scp-counter: "0001"         # in hex

# WRITE KEY is under KDEK, unless card-keys.transport gives another key.
