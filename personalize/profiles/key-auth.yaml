# Authentication card: unlocks key-master, and wraps initial keys for it
type: keycard
role: auth
interface: t0
number: "000000000001"        # the enterprise ID, 12 hex digits
aid: F0534F4654434F534B4D
state: active                 # blocked uses up every PIN's tries; locked also those of the top key, which reloads PINs

# All three PINs: 8 characters, or 16 hex digits. pins.main, pins.application and pins.export set one alone.
pin: "12345678"

# Its master keys are km-auth (the top key) and km-master of the key set. It holds no others.
