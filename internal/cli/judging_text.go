package cli

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/text/language"
)

// listener prints each case by row, and between rows keeps a count on the last line of a terminal.
func (f *judgeFlags) listener(cmd *cobra.Command, args []string, head func(*report.Report), row func(*report.Result)) report.Listener {
	status := io.Discard
	if stderr, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(stderr.Fd())) {
		status = stderr
	}
	var done, total int
	count := func() {
		if done < total {
			fmt.Fprint(status, languageOf(cmd).Sprintf("case %d of %d ...", done+1, total), "\r")
		}
	}
	return report.Listener{
		Repeat: func(id string) string { return f.repeat(cmd, args, id) },
		Began: func(found *report.Report, cases int) {
			head(found)
			total = cases
			count()
		},
		Judged: func(result *report.Result) {
			fmt.Fprintf(status, "%30s\r", "")
			if done++; result != nil {
				row(result)
			}
			count()
		},
	}
}

// printRow prints a row of a table that grows as the cases come, and so has fixed widths for all but its last column.
func printRow(cmd *cobra.Command, widths []int, cells ...string) {
	for i, width := range widths {
		cells[i] = language.Pad(cells[i], width)
	}
	fmt.Fprintln(cmd.OutOrStdout(), strings.Join(cells, " "))
}

var keySetting = regexp.MustCompile(`(?i)^([^=]*keys?[^=]*=)[0-9a-f ]{16,}$`)

// repeat returns this command line, for one case and without its reports. A key in it is left for the user to type.
func (f *judgeFlags) repeat(cmd *cobra.Command, args []string, id string) string {
	sources, words := splitAtDash(cmd, args)
	line := slices.Concat(strings.Fields(cmd.CommandPath()), sources)
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if _, isReport := reportFlags[flag.Name]; isReport || slices.Contains([]string{"only", "skip", "parallel"}, flag.Name) {
			return
		}
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		} else if flag.Name == "seed" {
			values[0] = strconv.FormatUint(*f.seed.value, 10)
		}
		for _, text := range values {
			if flag.Name == "set" && !f.showKeys {
				text = keySetting.ReplaceAllString(text, "${1}KEY")
			}
			if flag.Value.Type() != "bool" {
				line = append(line, "--"+flag.Name, text)
			} else if text == "true" {
				line = append(line, "--"+flag.Name)
			}
		}
	})
	if line = append(line, "--only", id); len(words) > 0 {
		line = slices.Concat(line, []string{"--"}, words)
	}
	for i, word := range line {
		line[i] = shellWord(word)
	}
	return strings.Join(line, " ")
}

var plainWord = regexp.MustCompile(`^[\pL\pN_./:=,+@%-]+$`)

func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// printScore ends a table with what its verdicts come to.
func printScore(out io.Writer, found *report.Report) {
	score := found.Score
	fmt.Fprintf(out, "\n%d passed, %d failed, %d warned, %d not judged\n", score.Passed, score.Failed, score.Warned, score.NotJudged)
	var reasons []string
	ids := map[string][]string{}
	for _, result := range found.Cases {
		if result.Verdict == passenger.NotJudged {
			if ids[result.Reason] == nil {
				reasons = append(reasons, result.Reason)
			}
			ids[result.Reason] = append(ids[result.Reason], result.ID)
		}
	}
	for _, reason := range reasons {
		fmt.Fprintf(out, "Not judged, %s: %s.\n", strings.Join(ids[reason], ", "), reason)
	}
	if len(found.NotApplicable) > 0 {
		var omitted []string
		for _, omission := range found.NotApplicable {
			omitted = append(omitted, omission.ID)
		}
		fmt.Fprintf(out, "Not this terminal's duties: %s.\n", strings.Join(omitted, ", "))
	}
	if found.Physical != "" {
		fmt.Fprintf(out, "%s is a physical card: its money was followed by its answers, and its records were not seen.\n", found.Physical)
	}
	if !found.HasVerdict {
		fmt.Fprintf(out, "The terminal's verdict was not seen, so a pass speaks for the card and the wire alone. Give --approved to judge the rest.\n")
	}
}
