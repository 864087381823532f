package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/testkit/english"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/personalize"
)

type printed struct {
	status         int
	stdout, stderr string
}

func speak(t *testing.T, lang, stdin string, args ...string) printed {
	var stdout, stderr strings.Builder
	status := execute(t.Context(), append([]string{"--lang", lang}, args...), strings.NewReader(stdin), &stdout, &stderr)
	return printed{status, stdout.String(), stderr.String()}
}

var chineseCharacter = regexp.MustCompile(`\p{Han}`)

// inBoth runs a command in both languages, and wants the same exit status, and Chinese without English.
func inBoth(t *testing.T, stdin string, args ...string) (en, zh printed) {
	t.Helper()
	en, zh = speak(t, "en", stdin, args...), speak(t, "zh", stdin, args...)
	if text := zh.stdout + zh.stderr; en.status != zh.status || !chineseCharacter.MatchString(text) {
		t.Errorf("%v: exit status %d in English and %d in Chinese, with\n%.500s", args, en.status, zh.status, text)
	}
	english.WantNone(t, strings.Join(args, " "), zh.stdout+zh.stderr)
	return en, zh
}

// everyInstruction sends each instruction in each class and with some shapes of data, after each of the selections.
func everyInstruction(selections ...string) string {
	var script strings.Builder
	for _, selection := range selections {
		for _, class := range []byte{0x00, 0x04, 0x80, 0x84} {
			for instruction := range 256 {
				script.WriteString("reset\n" + selection + "\n")
				for _, rest := range []string{"0000", "000008", "0102" + "08" + "1122334455667788", "8101" + "10" + strings.Repeat("01", 16) + "00"} {
					fmt.Fprintf(&script, "%02X%02X%s\n", class, instruction, rest)
				}
			}
		}
	}
	return script.String()
}

func TestEveryInstructionOfEveryCardSpeaksChinese(t *testing.T) {
	t.Parallel()
	byName := func(name string) string { return fmt.Sprintf("00A40400%02X%s00", len(name)/2, name) }
	cards := map[string][]string{
		"t-union": {"", byName("A000000632010105"), byName("A000000632010106")}, "blank-transit": {"", byName("A000000632010105")},
		"psam": {"", byName("4D4F542E43505453414D3031")}, "blank-psam": {""},
	}
	for _, name := range []string{"key-master", "key-auth", "key-work", "lock", "blank-lock"} {
		aid := regexp.MustCompile(`"aid": "(\w+)"`).FindStringSubmatch(speak(t, "en", "", "show", name, "--json").stdout)
		cards[name] = []string{byName(aid[1])}
	}
	for name, selections := range cards {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			en, zh := inBoth(t, everyInstruction(selections...), "apdu", name, "--seed", "1", "--verbose")
			if en.status != 0 || en.stdout != zh.stdout || strings.Count(en.stderr, "REFUSED\n") != strings.Count(zh.stderr, "  拒绝\n") {
				t.Errorf("the answers or the refusals differ, or the walk ended with status %d", en.status)
			}
			wantLabelsTranslated(t, zh.stderr)
		})
	}
}

var englishLabel = regexp.MustCompile(`(?m)(^ *|^=> |，)[a-z]{2,}[a-z0-9]*( [0-9a-f]+)?( +[0-9A-F]+\b|  +\S.*|$)`)

func wantLabelsTranslated(t *testing.T, text string) {
	t.Helper()
	if found := englishLabel.FindAllString(text, 10); found != nil {
		t.Errorf("English labels: %q", found)
	}
}

func TestEveryScenarioSpeaksChinese(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	lines := func(lang string) (printed, string) {
		path := filepath.Join(folder, lang+".jsonl")
		result := speak(t, lang, "", "play", "--all", "--verbose", "--trace", path)
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return result, string(text)
	}
	en, enLines := lines("en")
	zh, zhLines := lines("zh")
	passed, passedToo := strings.Count(en.stdout, "\nok   "), strings.Count(zh.stdout, "\n通过   ")
	if en.status != 0 || zh.status != 0 || passed == 0 || passed != passedToo {
		t.Errorf("%d scenarios pass in English, and %d in Chinese; exit statuses %d and %d", passed, passedToo, en.status, zh.status)
	}
	if enLines != zhLines {
		t.Error("the JSON differs")
	}
	english.WantNone(t, "play", zh.stdout+zh.stderr)
	wantLabelsTranslated(t, zh.stdout)
}

func TestEveryProfileIsShownInChinese(t *testing.T) {
	t.Parallel()
	for _, name := range personalize.Builtins() {
		_, zh := inBoth(t, "", "show", name, "--seed", "1", "--show-keys")
		wantLabelsTranslated(t, zh.stdout)
		args := []string{"show", name, "--seed", "1", "--json"}
		if speak(t, "en", "", args...) != speak(t, "zh", "", args...) {
			t.Errorf("%s: the JSON differs", name)
		}
	}
	if shown := speak(t, "zh", "", "show", "transit", "--set", "holder-name=new card").stdout; !strings.Contains(shown, "  new card\n") {
		t.Errorf("the holder's name was translated:\n%s", shown)
	}
}

func TestEveryHelpSpeaksChinese(t *testing.T) {
	t.Parallel()
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		inBoth(t, "", append(strings.Fields(cmd.CommandPath())[1:], "--help")...)
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(newRoot())
}

func TestCommandsAndTheirErrorsSpeakChinese(t *testing.T) {
	t.Parallel()
	for _, command := range []string{
		"demo", "demo lock --brief", "profile", "play --list", "play --flows", "exam --list", "keys list", "keys ca", "keys derive purchase 1122334455667788",
		"help new", "completion --help", "completion bash --help", "completion zsh --help", "completion fish --help", "completion powershell --help",
		"help --help",
		"nwe", "new", "new transit --bad", "show", "show nothing", "show no/such.json", "show transit --set balanse=1", "show transit --set balance=x",
		"show transit --set expires=soon", "show lock --set broken=x", "show transit --seed x", "apdu transit 0", "apdu transit 00 B0 95 00", "play nothing",
		"play purchase --card lock", "play purchase --card transit --card psam", "keys", "keys kcv nothing", "host", "host load", "ctl tear", "client go",
		"run transit", "run transit -- no-such-program", "serve transit --vpcd x", "sweep transit --timeout x -- true", "exam --list --only Z9",
		"explain no-such.log", "ceremony", "exam --list --print",
	} {
		inBoth(t, "", strings.Fields(command)...)
	}
}

func TestTablesLineUpInChinese(t *testing.T) {
	t.Parallel()
	starts := map[int]bool{}
	for line := range strings.Lines(speak(t, "zh", "", "keys", "list").stdout) {
		cells := regexp.MustCompile(`  +`).FindAllStringIndex(line, -1)
		starts[language.Width(line[:cells[len(cells)-1][1]])] = true
	}
	if len(starts) != 1 {
		t.Errorf("the last column starts at %v", starts)
	}
}

func TestExplainReadsOurChineseTrace(t *testing.T) {
	t.Parallel()
	for _, scenario := range []string{"demo", "purse-torn", "psam-purchase"} {
		read := func(lang string) printed {
			trace := speak(t, lang, "", "play", scenario, "--trace", "-").stderr
			return speak(t, "en", trace, "explain", "-", "--json")
		}
		numbers := regexp.MustCompile(`"line":\d+`) // Chinese fields wrap elsewhere
		en, zh := read("en"), read("zh")
		if en.status != 0 || en.stderr != zh.stderr || numbers.ReplaceAllString(en.stdout, "") != numbers.ReplaceAllString(zh.stdout, "") {
			t.Errorf("%s: the traces read differently:\n%s\n%s", scenario, en.stderr, zh.stderr)
		}
	}
}

func TestEverySampleLogIsExplainedInChinese(t *testing.T) {
	t.Parallel()
	logs := []string{speak(t, "zh", "", "play", "--all", "--trace", "-").stderr}
	paths, _ := filepath.Glob("../bench/logs/testdata/*.*")
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		logs = append(logs, string(text))
	}
	for i, log := range logs {
		inBoth(t, log, "explain", "-")
		if i == 0 {
			continue
		}
		if speak(t, "en", log, "explain", "-", "--json").stdout != speak(t, "zh", log, "explain", "-", "--json").stdout {
			t.Errorf("%s: the JSON differs", paths[i-1])
		}
		english.WantNone(t, "replaying "+paths[i-1], speak(t, "zh", "", "play", paths[i-1]).stdout)
	}
}
