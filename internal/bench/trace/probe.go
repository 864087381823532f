package trace

import (
	"strings"

	"github.com/softcos/softcos/iso7816"
)

// probes are the commands with which operating systems and middleware try to
// recognise every new card: the start of a name selected, or a GET DATA's P1 P2.
var probes = []struct {
	ins          byte
	start, owner string
}{
	{0xA4, "A000000308", "Windows, macOS or OpenSC looks for a PIV card"},
	{0xA4, "A000000397", "Windows or OpenSC looks for a GIDS or plug-and-play card"},
	{0xA4, "A000000116DB", "OpenSC looks for a CAC card"},
	{0xA4, "A000000079", "OpenSC looks for a CAC card"},
	{0xA4, "A00000000101", "OpenSC looks for a MUSCLE card"},
	{0xA4, "627601FF", "OpenSC looks for a CoolKey card"},
	{0xA4, "E82B0601040181C31F", "OpenSC looks for a SmartCard-HSM"},
	{0xA4, "D2330000", "OpenSC looks for an Estonian ID card"},
	{0xA4, "F276A288BCFB", "OpenSC looks for an IsoApplet"},
	{0xA4, "D27600012401", "GnuPG or OpenSC looks for an OpenPGP card"},
	{0xA4, "D392F00026", "OpenSC looks for a Japanese ID card"},
	{0xCA, "7F68", "Windows asks for a plug-and-play identifier"},
	{0xCA, "DF30", "OpenSC looks for a Gemalto card"},
	{0xCB, "3FFF", "OpenSC looks for a PIV card"},
}

func probeOwner(cmd iso7816.Command, status iso7816.Status) string {
	if cmd.CLA != 0x00 || status == iso7816.OK {
		return ""
	}
	subject := iso7816.Hex{cmd.P1, cmd.P2}
	if file := iso7816.Hex(cmd.Data).String(); cmd.INS == iso7816.InsSelect && cmd.P2 == 0x0C && (file == "3F00" || file == "2F00") {
		return "OpenSC looks for a PKCS #15 directory"
	}
	if cmd.INS == iso7816.InsSelect {
		subject = cmd.Data
	}
	for _, probe := range probes {
		if probe.ins == cmd.INS && strings.HasPrefix(subject.String(), probe.start) {
			return probe.owner
		}
	}
	return ""
}
