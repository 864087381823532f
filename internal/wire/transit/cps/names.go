package cps

// The names by which the user card's applications are selected.
const (
	NameISD   = "\xA0\x00\x00\x00\x03\x00\x00\x00"
	NameISDGP = "\xA0\x00\x00\x01\x51\x00\x00\x00" // GlobalPlatform's own name for it
	NamePSE   = "1PAY.SYS.DDF01"
	NamePPSE  = "2PAY.SYS.DDF01"
	NamePurse = "\xA0\x00\x00\x06\x32\x01\x01\x05"
	NameCash  = "\xA0\x00\x00\x06\x32\x01\x01\x06"
)
