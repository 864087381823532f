# A transit user card with the habits of issued T-Union cards, in 3DES and RSA, holding 100.00.
extends: transit            # "softcos profile transit" prints all the other fields

# Unwritten slots of the logs 0018 and 001E read as zeros, up to records 10 and 30.
empty-records: zeros

# The master file answers SELECT with only its name and tag 88.
mf-fci: 6F15 840E315041592E5359532E4444463031 A503 880101

# Record 07 of the fare file 001A has 112 bytes.
fare-record-sizes: {"07": 112}
