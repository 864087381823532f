# Lock card with SM2 and SM4, authorized and in use.
extends: lock                    # "softcos profile lock" prints the other fields

number: 9900010000000027
cipher: sm4
key-pair:
  algorithm: sm2
