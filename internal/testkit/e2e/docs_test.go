//go:build linux

package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

// manualPages returns the text of each page by its path in the checkout.
func manualPages(t *testing.T) map[string]string {
	t.Helper()
	pages := map[string]string{}
	for _, pattern := range []string{"README*.md", "docs/*.md", "docs/zh/*.md"} {
		paths, _ := fs.Glob(os.DirFS(testbed.Root()), pattern)
		for _, path := range paths {
			pages[path] = testbed.Read(t, filepath.Join(testbed.Root(), path))
		}
	}
	return pages
}

// originalOf returns the English page that path translates, or else path.
func originalOf(path string) string {
	return strings.NewReplacer("/zh/", "/", ".zh.", ".").Replace(path)
}

var fenced = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")

func codeBlocks(page, language string) (blocks []string) {
	for _, match := range fenced.FindAllStringSubmatch(page, -1) {
		if match[1] == language {
			blocks = append(blocks, match[2])
		}
	}
	return blocks
}

// needs names the Debian package of each program that a page's commands may call.
var needs = map[string]string{
	"opensc-tool": "opensc", "tshark": "tshark", "curl": "curl", "openssl": "openssl",
	"java": "default-jdk-headless", "javac": "default-jdk-headless", "cc": "gcc", "python3": "python3",
}

func needWhatIsCalled(t *testing.T, script string) {
	t.Helper()
	for word := range strings.FieldsSeq(script) {
		switch {
		case needs[word] != "":
			testbed.Need(t, word, needs[word])
		case word == "doctor" || word == "pcscd":
			testbed.NeedPCSC(t)
		case strings.HasPrefix(word, "pytest"):
			testbed.NeedModule(t, "pytest", "python3-pytest")
		case strings.HasPrefix(word, "examples/") && strings.HasSuffix(word, ".py"):
			testbed.NeedModule(t, "smartcard", "python3-pyscard")
		}
	}
}

var failing = regexp.MustCompile(`(?m)^(.*\S) +# (?:exits|退出码为) (\d+)$`)

// runBlocks runs a page's sh blocks in one shell, in a new folder, and returns what each printed.
func runBlocks(t *testing.T, blocks []string) []string {
	t.Helper()
	// "go run" is for the checkout, and "go test" is what is running now.
	const prelude = `cp -r "$0/examples" "$0/clients" .; go() { [ "$1" = test ] || (cd "$0" && command go "$@"); }` + "\n"
	script := strings.Join(blocks, `printf '\f'`+"\n")
	needWhatIsCalled(t, script)
	script = failing.ReplaceAllString(script, `status=0; $1 || status=$$?; test $$status = $2`)
	cmd := testbed.Command(t, "bash", "-euo", "pipefail", "-c", prelude+script, testbed.Root())
	cmd.Dir = t.TempDir()
	return strings.Split(testbed.Expect(t, cmd, 0), "\f")
}

// excerpt is a text block that quotes the output of a page's sh block.
type excerpt struct {
	block int
	text  string
}

// excerpts finds the text blocks that directly follow an sh block. A README's others quote its first block, the demo.
func excerpts(path, page string) (found []excerpt) {
	block, end := -1, 0
	for _, at := range fenced.FindAllStringSubmatchIndex(page, -1) {
		switch language, text := page[at[2]:at[3]], page[at[4]:at[5]]; {
		case language == "sh":
			block, end = block+1, at[1]
		case language == "text" && block >= 0 && strings.TrimSpace(page[end:at[0]]) == "":
			found = append(found, excerpt{block, text})
		case language == "text" && strings.HasPrefix(path, "README"):
			found = append(found, excerpt{0, text})
		}
	}
	return found
}

// missingLine returns the first line of an excerpt that output lacks. "..." stands for lines left out.
// Order is not compared, since softcos and the program that it runs write side by side.
func missingLine(text, output string) string {
	printed := strings.Split(output, "\n")
	for line := range strings.SplitSeq(text, "\n") {
		if line != "" && line != "..." && !slices.Contains(printed, line) {
			return line
		}
	}
	return ""
}

// TestCommandsInTheManualRun runs each page's sh blocks, and holds the output that it quotes. A command
// that is meant to fail ends in "# exits 1". A console block is for what needs root or never ends.
func TestCommandsInTheManualRun(t *testing.T) {
	t.Parallel()
	for path, page := range manualPages(t) {
		blocks, quoted := codeBlocks(page, "sh"), excerpts(path, page)
		// A translation has its original's commands, so it is run only for the output that it quotes.
		if blocks == nil || originalOf(path) != path && quoted == nil {
			continue
		}
		t.Run(strings.ReplaceAll(strings.TrimPrefix(path, "docs/"), "/", "-"), func(t *testing.T) {
			t.Parallel()
			outputs := runBlocks(t, blocks)
			for _, quote := range quoted {
				if line := missingLine(quote.text, outputs[quote.block]); line != "" {
					t.Errorf("%sdoes not print %q:\n%s", blocks[quote.block], line, outputs[quote.block])
				}
			}
		})
	}
}

// TestTranslationsFollowTheirOriginals fails when a command, section or table row is changed in one language only.
func TestTranslationsFollowTheirOriginals(t *testing.T) {
	wording := regexp.MustCompile(`(?m) +# .*$| --lang zh|^export SOFTCOS_LANG=zh.*\n`)
	commands := func(page string) string {
		script := failing.ReplaceAllString(strings.Join(codeBlocks(page, "sh"), ""), "$1 exits $2")
		return wording.ReplaceAllString(script, "")
	}
	outline := func(page string) []string {
		return regexp.MustCompile("(?m)^(#+ |\\||- |```\\w+)").FindAllString(page, -1)
	}
	pages := manualPages(t)
	for path, page := range pages {
		if originalOf(path) == path {
			continue
		}
		original := pages[originalOf(path)]
		if commands(page) != commands(original) {
			t.Errorf("%s has the commands\n%s\nand its original\n%s", path, commands(page), commands(original))
		}
		if !slices.Equal(outline(page), outline(original)) {
			t.Errorf("%s has the headings, rows and blocks\n%q\nand its original\n%q", path, outline(page), outline(original))
		}
		if !strings.Contains(page, "由模型译自") {
			t.Errorf("%s does not say that a model translated it", path)
		}
	}
}

// The tutorial's blocks are held by running them, and the bytes that its prose names by this test.
func TestBytesInTheTutorialAreThoseOfItsCommands(t *testing.T) {
	pages := manualPages(t)
	for _, path := range []string{"docs/tutorial.md", "docs/zh/tutorial.md"} {
		blocks := strings.Join(fenced.FindAllString(pages[path], -1), "")
		named := regexp.MustCompile("`([0-9A-F]{4,})`").FindAllStringSubmatch(pages[path], -1)
		if named == nil {
			t.Errorf("%s names no bytes", path)
		}
		for _, match := range named {
			if !strings.Contains(blocks, match[1]) {
				t.Errorf("%s names %s, which no command or output has", path, match[1])
			}
		}
	}
}

func TestScenarioInTheManualPasses(t *testing.T) {
	scenario := codeBlocks(manualPages(t)["docs/scenarios.md"], "yaml")[0]
	testbed.Expect(t, testbed.Softcos(t, "play", testbed.Write(t, t.TempDir(), "manual.yaml", scenario)), 0, "1 passed")
}

// anchors returns a page's headings as GitHub spells them in links.
func anchors(page string) (found []string) {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		found = append(found, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return found
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	pages, linked := manualPages(t), map[string]bool{}
	for path, page := range pages {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			target, anchor := path, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			if _, err := os.Stat(filepath.Join(testbed.Root(), target)); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s: %s has no heading #%s", path, target, anchor)
			}
			linked[target] = linked[target] || strings.HasPrefix(path, "README")
		}
	}
	for path := range pages {
		if !linked[path] {
			t.Errorf("no README links to %s", path)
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
