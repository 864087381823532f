# The PSAM for examples/city.yaml. It names only what differs from the built-in one ("softcos profile psam").
extends: psam
terminal: "518000000007"
issuer: "5180000000000001"

# The same master key as the card's.
keys: {purchase: 5A3C96E1F00F78D24B69A5C31E87D2B4}

applications:
  transit:
    id: "1001"
    names: [434954592E5053414D]   # CITY.PSAM
    keys:
      purchase: {usage: "22"}     # one diversification factor: the terminal sends the card's serial alone
      purchase-sm: none           # the card has no SM4 keys,
      maintain-sm: none
      capp: none                  # and no electronic cash
      capp-sm: none
