package psam_test

import (
	"strings"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

func outKeyCases() []cardcheck.Case {
	const request = "84D40000 03 0701F0 0102030400000000"
	return cases("OUT KEY",
		row{"both diversified", mother.after(), "80F6020220" + request + factor1 + factor2, "D7D59B9CD06E1DC077276CD3295E9CF2EAD58463EAC4E186 C75B3215 9000", ""},
		row{"8-byte key", mother.after(), "80F6610310" + request, "26F29A9AAD03CBA4E58B951451CD4A09 BCF9C3A4 9000", ""},
		row{"SM4", mother.after(), "80F6230518" + request + factor1, "76288505E22759EFD37DDB707EA68A47E91AAF373B7B07A081BF346FC0B72DFA 6B47D04F 9000", ""},
		row{"SM4 in clear", mother.after(), "80F6800508" + factor1, "4BFD1136A50F219CCFA8E8B4B56FC46B 9000", ""},
		row{"in clear, against the usage", mother.after(), "80F6800208" + factor1, "6982", "only enciphered"},
		row{"as it is, against the usage", mother.after(), "80F6610210" + request, "6982", "export key 02 has usage 2D"},
		row{"protecting key as it is, against the usage", mother.after(), "80F6620110" + request, "6982", "protecting key 02 has usage 2E"},
		row{"no right", mother.after(), "80F6610410" + request, "6982", "from 1 to 1"},
		row{"in clear and as it is", mother.after(), "80F6C00108" + factor1, "6A86", "only diversified"},
		row{"8-byte key diversified", mother.after(), "80F6210318" + request + factor1, "6A80", "8 bytes"},
		row{"header too short", mother.after(), "80F661010F 84D40000 02 0701 0102030400000000", "6A80", "want 3 to"},
		row{"answer too long for a command", mother.after(), "80F66101FF 84D40000 F2" + strings.Repeat("00", 250), "6A80", "242 bytes"},
		row{"factor missing", mother.after(), "80F6210110" + request, "6700", "want 24"},
		row{"no data", mother.after(), "80F66101", "6700", ""},
		row{"no factor in clear", mother.after(), "80F68001", "6700", ""},
		row{"no export key", mother.after(), "80F6610910" + request, "9403", "no export key"},
		row{"no export key, in clear", mother.after(), "80F6800908" + factor1, "9403", "no export key"},
		row{"no protecting key", mother.after(), "80F6690110" + request, "9403", "no protecting key"},
		row{"no key file", blankMother.after(createMF), "80F6610110" + request, "6A82", ""},
	)
}
