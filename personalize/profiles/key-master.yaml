# Key master card: generates, stores and exports keys once key-auth has unlocked it
type: keycard
role: master
interface: t0
number: "000000000001"        # the enterprise ID, 12 hex digits
aid: F0534F4654434F534B4D
state: active                 # blocked uses up every PIN's tries; locked also those of the top key, which reloads PINs

# All three PINs: 8 characters, or 16 hex digits. pins.main, pins.application and pins.export set one alone.
pin: "12345678"

# Its master keys are km-operator (the top key), km-master and km-work of the key set.

# An application key is stored only if "keys", "card-keys" or --keys gives it.
# With all-keys the card gets them all. A card that has them all also gets a blank PSAM's transport code.
all-keys: false

# transport-code: FFFFFFFFFFFFFFFF
# card-keys:
#   terminal-initial: 505152535455565758595A5B5C5D5E5F
#   terminal-application: 606162636465666768696A6B6C6D6E6F
# uses:                       # how often a named key may be used
#   purchase: 1000
# records:                    # keys with attributes of their own
#   - {type: "20", version: "01", index: "01", levels: 2, usage: 2, uses: 10, value: 00112233445566778899AABBCCDDEEFF}
