# The transit user card with both algorithms: SM4 and SM2 beside 3DES and RSA.
extends: transit
algorithms: {3des: true, sm4: true}

# The purse's SM4 keys have index and version 01 and algorithm id 04; a terminal
# asks for them with key index 41. They come from the same masters as the 3DES
# keys, unless keys.NAME-sm or card-keys.NAME-sm says otherwise.

# Electronic cash takes SM2, SM3 and SM4 when a terminal sends DF69 = 01 in
# GET PROCESSING OPTIONS, and otherwise RSA, SHA-1 and 3DES.
