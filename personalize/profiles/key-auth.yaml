# Authentication card: unlocks key-master, and wraps initial keys for it
type: keycard
role: auth
interface: t0
number: "000000000001"        # the enterprise ID, 12 hex digits
aid: F0534F4654434F534B4D
state: active                 # blocked: every PIN; locked: the top key too

# 8 characters, or 16 hex digits. "pins" sets main, application or export alone.
pin: "12345678"

# Its master keys are km-auth (the top key) and km-master of the key set. It holds no others.
