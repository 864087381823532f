package scriptor_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/text/scriptor"
)

func TestScriptsAsPeopleWriteThem(t *testing.T) {
	const both = "00A40000023F00 00B0960006"
	for script, want := range map[string]string{
		"# a\n00 A4 00 00 \\\n 02 3F00 # b\n00b0960006\nexit\nzz":                          both,
		"// 选择\n00A4 0000 02 3F00//选择 MF\n00B0960006  // 读; 00B0":                          both,
		"00,A4,00,00,02,3F,00,\n0x00 0xB0 0x96 0x00 0x06;":                                 both,
		"{0x0,0xA4,0x0,0x0,0x2,0x3F,0x0},\n[0x00, (byte)0xB0, (byte) 0x96, 0x0, 0x6];":     both,
		"００，Ａ４，００，００，０２，３Ｆ，００；\n\"\\x00\\xB0\\x96\\x00\\x06\"":                             both,
		"; 00B0950000\nREM one\n-- two\n' three\n00A40000023F00 ; select\n00B0960006;9000": both,
		"/* 00B0950000\n00B0950000 */ 00A40000 /* Lc */ 02 3F00\n00B0960006 /**/":          both,
		"00A40000023F00; 00B0960006;":                                                      both,
		"RESET;\n00B0960006;reset":                                                         "reset 00B0960006 reset",

		"00B0960006; 0000000000019000": `error s:1: "00B0960006; 0000000000019000" is neither an APDU nor reset: ';' is not a hex digit`,
		"00;A4;00;00":                  `error s:1: "00;A4;00;00" is neither an APDU nor reset: ';' is not a hex digit`,
		"/* open\n00B0960006":          "error s: a comment that starts with /* never ends",
		"\n00B096000 // cut":           `error s:2: "00B096000" is neither an APDU nor reset: odd number of hex digits (9)`,
	} {
		var got []string
		for command, err := range scriptor.Commands("s", strings.NewReader(script)) {
			switch {
			case err != nil:
				got = append(got, "error "+err.Error())
			case command.APDU == nil:
				got = append(got, "reset")
			default:
				got = append(got, fmt.Sprintf("%X", command.APDU))
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q\n got %q\nwant %s", script, got, want)
		}
	}
}

func TestBareNumbersInSourceCode(t *testing.T) {
	for text, want := range map[string]string{
		"{0x00, 0xA4, 0, 0, 2, 0x3F, 0};": "00A40000023F00",
		"0,84,0,0,4":                      "0084000004",
		"00,B0,95,00,10":                  "00B0950010",
		"0x00, 0xB0, 0x95, 0, 16":         "16 may be decimal or hex",
	} {
		apdu, err := scriptor.Parse(text)
		if got := fmt.Sprintf("%X", apdu); got != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s reads as %s, %v; want %s", text, got, err, want)
		}
	}
}
