package psam_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

const (
	initBoth  = "801A480110" + factor1 + factor2
	encipher  = "80FA000008" + factor1
	macOnly   = "80FA010008" + factor1
	macBegins = "80FA030008" + factor1
)

func cryptCases() []cardcheck.Case {
	return slices.Concat(
		cases("INIT_FOR_DESCRYPT",
			row{"two levels", lab.after(), initBoth, "9000", ""},
			row{"no levels, with a lone 00", lab.after(), "801A060100", "9000", ""},
			row{"broken factor", lab.after(), "801A480104 11223344", "6700", ""},
			row{"factor missing", lab.after(), "801A480108" + factor1, "6A80", "takes 16 bytes of factors, not 8"},
			row{"other levels in P1", lab.after(), "801A280108" + factor1, "6A80", "has usage 48"},
			row{"session key with no data", lab.after(), "801A3001", "6A80", "8 bytes to encipher"},
			row{"master key", lab.after(), "801A0000", "6985", "type 00"},
			row{"maintenance key", lab.after(), "801A0101", "6985", "type 01"},
			row{"purchase key", lab.after(), "801A620018" + factor1 + factor1 + factor1, "6985", "type 02"},
			row{"PIN", lab.after(), "801A0B01", "6985", "type 0B"},
			row{"no right", lab.after(), "801A0802", "6982", ""},
			row{"locked", lab.after(), "801A0803", "6983", ""},
			row{"no key", lab.after(), "801A0602", "9403", "it has MAC key 01"},
			row{"application not selected", lab.after(reset), "801A0601", "9403", "is the application selected?"},
			row{"no key file", bare.after(), "801A0601", "6A82", ""},
		),
		cases("DES CRYPT",
			row{"encipher", lab.after("801A0701"), encipher, "496BD7A351364453 9000", ""},
			row{"decipher", lab.after("801A0C01"), encipher, "80FF73254185DED2 9000", ""},
			row{"MAC from zeros", lab.after("801A0601"), "80FA010010" + masterKey, "68DD744C 9000", ""},
			row{"single DES MAC", lab.after("801A0804"), "80FA050018" + factor2 + masterKey, "AF6347BF 9000", ""},
			row{"type 04 is folded", lab.after("801A0401"), encipher, "A32AD8ACD20C38FC 9000", ""},
			row{"type 04 is not folded in SM4", sm4.after("801A0401"), "80FA000010" + masterKey, "CD281DDEA1D32114E3003EFE20840B16 9000", ""},
			row{"session key", lab.after("801A300110" + factor1 + factor2), encipher, "77D87082AABF07F3 9000", ""},
			row{"SM4 session key", sm4.after("801A300110" + factor1 + factor2), "80FA000010" + masterKey, "69CB992443D0032E0436B14664F64F6A 9000", ""},
			row{"no temporary key", lab.after(), encipher, "6901", "INIT_FOR_DESCRYPT"},
			row{"encipher inside a MAC", lab.after(initBoth, macBegins), encipher, "6901", "under way"},
			row{"encipher with a MAC key", lab.after("801A0601"), encipher, "6985", "cannot encipher"},
			row{"MAC with an enciphering key", lab.after("801A0701"), macOnly, "6985", "cannot make a MAC"},
			row{"MAC with a deciphering key", lab.after("801A0C01"), macOnly, "6985", ""},
			row{"no data", lab.after(initBoth), "80FA0000", "6700", ""},
			row{"only an IV", lab.after(initBoth), "80FA050008" + factor1, "6700", "want 16 or more"},
			row{"not padded", lab.after(initBoth), "80FA010003 010203", "6700", "never pads"},
			row{"half an SM4 block", lab.after("801A0841"), encipher, "6700", "blocks of 16"},
			row{"IV without a MAC", lab.after(initBoth), "80FA040010" + masterKey, "6A86", ""},
		),
	)
}

func TestTemporaryKeyLifetime(t *testing.T) {
	const gone = encipher + "=6901"
	tell(t, []story{
		{"ends with the last part", lab.then(initBoth, "80FA020008"+factor1, encipher, gone)},
		{"ends with a MAC", lab.then(initBoth, "80FA050010"+masterKey, gone)},
		{"ends with selecting a directory", lab.then(initBoth, selectDF, gone)},
		{"ends with a reset", lab.then(initBoth, reset, gone)},
		{"ends with a refused INIT_FOR_DESCRYPT", lab.then(initBoth, "801A0602 = 9403", gone)},
		{"outlasts other commands and refusals", lab.then(initBoth, "00A4020002 0001", initPurchase, rightMAC2, "80FA0000 = 6700", encipher)},
		{"an IV starts a MAC afresh", lab.then("801A0601", macBegins, "80FA050018 0000000000000000"+masterKey+"= 68DD744C 9000")},
	})
}
