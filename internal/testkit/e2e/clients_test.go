//go:build linux

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/testbed"
)

// underEachService runs a test with each value of --pcsc.
func underEachService(t *testing.T, test func(t *testing.T, pcsc string)) {
	t.Parallel()
	for _, pcsc := range []string{"builtin", "pcscd"} {
		t.Run(pcsc, func(t *testing.T) {
			t.Parallel()
			test(t, pcsc)
		})
	}
}

func runCards(t *testing.T, cards string, command ...string) *exec.Cmd {
	t.Helper()
	testbed.NeedPCSC(t)
	return testbed.Softcos(t, append(append(strings.Fields("run "+cards), "--"), command...)...)
}

func TestPythonValidatorPays(t *testing.T) { underEachService(t, pythonValidatorPays) }

func pythonValidatorPays(t *testing.T, pcsc string) {
	for _, cards := range []string{"transit psam", "transit psam --set interface=t0"} {
		testbed.Expect(t, runCards(t, "--pcsc "+pcsc+" "+cards, "python3", "examples/purchase.py"), 0, "paid 2.00", "balance 98.00", "log record 0001000000000000C806000000000001")
	}
}

func TestPythonKioskTopsUp(t *testing.T) {
	t.Parallel()
	testbed.Expect(t, runCards(t, "transit psam", "python3", "examples/topup.py"), 0, "150.00")
}

func TestOpenSCReadsTheCardAfterItsProbes(t *testing.T) {
	underEachService(t, openSCReadsTheCardAfterItsProbes)
}

func openSCReadsTheCardAfterItsProbes(t *testing.T, pcsc string) {
	tool := testbed.Need(t, "opensc-tool", "opensc")
	trace := filepath.Join(t.TempDir(), "trace.txt")
	for _, cards := range []string{"transit", "transit --set interface=t0"} {
		output := testbed.Expect(t, runCards(t, "--pcsc "+pcsc+" "+cards+" --trace "+trace, tool, "-r", "0", "-s", selectPurse, "-s", getBalance), 0, "00 00 27 10")
		if strings.Contains(output, "REFUSED") || !strings.Contains(testbed.Read(t, trace), "(probe: ") {
			t.Errorf("the probes are not marked as such:\n%s", output)
		}
	}
}

func TestScriptorReadsTheCardAndIssuesAPSAM(t *testing.T) {
	t.Parallel()
	tool, folder := testbed.Need(t, "scriptor", "pcsc-tools"), t.TempDir()
	script := testbed.Write(t, folder, "read.txt", selectPurse+"\n"+getBalance+"\nreset\n"+getBalance+"\n")
	testbed.Expect(t, runCards(t, "transit", tool, "-r", "Virtual PCD 00 00", script), 0, "< 00 00 27 10 90 00", "< OK: 3B 80 80 01 01", "< 69 85")

	issued, blank, issuing := filepath.Join(folder, "issued.json"), filepath.Join(folder, "blank.json"), filepath.Join(folder, "issue.txt")
	testbed.Expect(t, testbed.Softcos(t, "new", "psam", "--seed", "5", "-o", issued, "--script", issuing), 0)
	testbed.Expect(t, testbed.Softcos(t, "new", "blank-psam", "--seed", "5", "-o", blank), 0)
	testbed.Expect(t, runCards(t, blank+" --seed 5", tool, "-r", "Virtual PCD 00 00", issuing), 0)
	if testbed.Read(t, blank) != testbed.Read(t, issued) {
		t.Error("the script does not make the blank PSAM into the issued one")
	}
}

func TestJavaReadsTheCards(t *testing.T) { underEachService(t, javaReadsTheCards) }

func javaReadsTheCards(t *testing.T, pcsc string) {
	java := testbed.Need(t, "java", "default-jdk-headless")
	for _, cards := range []string{"transit", "transit --set interface=t0"} {
		testbed.Expect(t, runCards(t, "--pcsc "+pcsc+" "+cards, java, "examples/ReadBalance.java"), 0, "card 3104990000000000017, balance 100.00")
	}
}

func TestCardpeekReadsElectronicCash(t *testing.T) {
	t.Parallel()
	testbed.Need(t, "cardpeek", "cardpeek")
	home := t.TempDir()
	// Without -e it would offer to fetch updates. The first run unpacks its scripts.
	cmd := runCards(t, "transit -q", "sh", "-ec", `
		reader='pcsc://Virtual PCD 00 00'
		printf '1\n1\n' | cardpeek -c -r "$reader" -e 'os.exit(0)' >/dev/null
		cardpeek -c -r "$reader" </dev/null -e "ui.question=function() return 1 end
			local ok,e=pcall(dofile,'$HOME/.cardpeek/scripts/emv.lua'); print(ok,e); ui.save_view('$HOME/card.xml'); os.exit(ok and 0 or 1)"`)
	cmd.Env = append(os.Environ(), "HOME="+home)
	testbed.Expect(t, cmd, 0)
	view := testbed.Read(t, filepath.Join(home, "card.xml"))
	for _, want := range []string{"8:A000000632010106", "8:3104990000000000017F", `<attr name="id">9F46</attr>`, `<attr name="id">9F36</attr>`} {
		if !strings.Contains(view, want) {
			t.Errorf("cardpeek's view lacks %s", want)
		}
	}
}

func TestWiresharkDissectsTheTrace(t *testing.T) {
	t.Parallel()
	tshark, capture := testbed.Need(t, "tshark", "tshark"), filepath.Join(t.TempDir(), "t.pcapng")
	testbed.Expect(t, testbed.Softcos(t, "apdu", "transit", "--trace", capture, selectPurse, getBalance, "805C090204"), 0)
	testbed.Expect(t, testbed.Command(t, tshark, "-n", "-r", capture, "-T", "fields", "-E", "separator=|",
		"-e", "frame.comment", "-e", "iso7816.apdu.ins", "-e", "iso7816.apdu.sw1", "-e", "iso7816.resp_to", "-e", "_ws.col.Info"), 0,
		"ATR of transit||||ATR", "SELECT|0xa4|||Select file", "GET BALANCE|", "||0x90|4|", "6A86: ")
}

func TestPytestRecipe(t *testing.T) { underEachService(t, pytestRecipe) }

func pytestRecipe(t *testing.T, pcsc string) {
	testbed.NeedModule(t, "pytest", "python3-pytest")
	testbed.Expect(t, runCards(t, "--pcsc "+pcsc+" transit psam", testbed.Python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "examples"), 0, "3 passed")
}
