# The T-Union card with both algorithms: SM4 and SM2 beside 3DES and RSA.
extends: t-union
algorithms: {3des: true, sm4: true}   # "softcos profile transit-sm" says how a terminal chooses
