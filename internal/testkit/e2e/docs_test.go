//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

func manualPages() []string {
	readmes, _ := filepath.Glob(filepath.Join(testbed.Root(), "README*.md"))
	pages, _ := filepath.Glob(filepath.Join(testbed.Root(), "docs", "*.md"))
	return append(readmes, pages...)
}

func codeBlocks(page, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// needs names what a word in a page's commands calls for.
var needs = map[string]func(t *testing.T){
	"softcos run":    func(t *testing.T) { testbed.NeedPCSC(t) },
	"softcos sweep":  func(t *testing.T) { testbed.NeedPCSC(t) },
	"softcos doctor": func(t *testing.T) { testbed.NeedPCSC(t) },
	"opensc-tool":    func(t *testing.T) { testbed.Need(t, "opensc-tool", "opensc") },
	"tshark":         func(t *testing.T) { testbed.Need(t, "tshark", "tshark") },
	"curl":           func(t *testing.T) { testbed.Need(t, "curl", "curl") },
	"openssl":        func(t *testing.T) { testbed.Need(t, "openssl", "openssl") },
	"java":           func(t *testing.T) { testbed.Need(t, "java", "default-jdk-headless") },
	"pytest":         func(t *testing.T) { testbed.NeedModule(t, "pytest", "python3-pytest") },
}

// TestCommandsInTheManualRun runs each page's sh blocks, in one new folder. A
// console block is for what needs root or never ends.
func TestCommandsInTheManualRun(t *testing.T) {
	t.Parallel()
	// "go run" is for the checkout, and "go test" is what is running now.
	const prelude = `cp -r "$0/examples" .; go() { [ "$1" = test ] || (cd "$0" && command go "$@"); }` + "\n"
	for _, path := range manualPages() {
		script := strings.Join(codeBlocks(testbed.Read(t, path), "sh"), "")
		if script == "" {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			for word, need := range needs {
				if strings.Contains(script, word) {
					need(t)
				}
			}
			cmd := testbed.Command(t, "bash", "-euo", "pipefail", "-c", prelude+script, testbed.Root())
			cmd.Dir = t.TempDir()
			testbed.Expect(t, cmd, 0)
		})
	}
}

func TestScenarioInTheManualPasses(t *testing.T) {
	scenario := codeBlocks(testbed.Read(t, filepath.Join(testbed.Root(), "docs", "scenarios.md")), "yaml")[0]
	testbed.Expect(t, testbed.Softcos(t, "play", testbed.Write(t, t.TempDir(), "manual.yaml", scenario)), 0, "1 passed")
}

func TestRefusalInTheReadmeIsTheDemos(t *testing.T) {
	demo := testbed.Expect(t, testbed.Softcos(t, "demo"), 0)
	for line := range strings.Lines(codeBlocks(testbed.Read(t, filepath.Join(testbed.Root(), "README.md")), "text")[0]) {
		if !strings.Contains(demo, line) {
			t.Errorf("the demo does not print %q", line)
		}
	}
}

func TestLinksInTheManualLeadToFiles(t *testing.T) {
	for _, path := range manualPages() {
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[^)]*\)`).FindAllStringSubmatch(testbed.Read(t, path), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

func TestOpenAPIFileIsTheServers(t *testing.T) {
	folder, served := filepath.Join(testbed.Root(), "docs"), string(server.OpenAPI())
	if *update {
		testbed.Write(t, folder, "openapi.json", served)
	}
	if testbed.Read(t, filepath.Join(folder, "openapi.json")) != served {
		t.Error("docs/openapi.json is out of date: run this test with -update")
	}
}
