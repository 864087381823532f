# A card with certificates from three CAs.
extends: lock
key-pair:
  algorithm: rsa-1024
more-key-pairs:
  - algorithm: sm2
  - algorithm: rsa-1152
