package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/softcos/softcos/internal/text/language"
)

const languageVariable = "SOFTCOS_LANG"

// chooseLanguage reads --lang ahead of cobra, whose help and complaints need it too.
func chooseLanguage(args []string) (chosen language.Language, err error) {
	source, name := languageVariable, os.Getenv(languageVariable)
	for i, arg := range args {
		if arg == "--" {
			break
		}
		if given, ok := strings.CutPrefix(arg, "--lang="); ok {
			source, name = "--lang", given
		} else if arg == "--lang" && i+1 < len(args) {
			source, name = "--lang", args[i+1]
		}
	}
	if name == "" && source == languageVariable {
		return language.English, nil
	}
	if err := chosen.UnmarshalText([]byte(name)); err != nil {
		return language.English, fmt.Errorf("%s: %w", source, err)
	}
	return chosen, nil
}

type languageKey struct{}

func withLanguage(ctx context.Context, chosen language.Language) context.Context {
	return context.WithValue(ctx, languageKey{}, chosen)
}

func languageOf(cmd *cobra.Command) language.Language {
	chosen, _ := cmd.Context().Value(languageKey{}).(language.Language)
	return chosen
}

// prose is standard output for sentences, which it translates. Data goes to the command's own writer.
func prose(cmd *cobra.Command) io.Writer { return languageOf(cmd).Writer(cmd.OutOrStdout()) }

// remarks is standard error for sentences.
func remarks(cmd *cobra.Command) io.Writer { return languageOf(cmd).Writer(cmd.ErrOrStderr()) }

// headings returns a table's first row.
func headings(cmd *cobra.Command, labels ...string) []string {
	row := make([]string, len(labels))
	for i, label := range labels {
		row[i] = languageOf(cmd).Terms(label)
	}
	return row
}

func printTable(cmd *cobra.Command, rows [][]string) error {
	_, err := io.WriteString(cmd.OutOrStdout(), language.Table(rows))
	return err
}

// addLanguage gives the commands --lang, and their help that language.
func addLanguage(root *cobra.Command, chosen language.Language) {
	root.PersistentFlags().String("lang", "", "speak this `LANGUAGE`: en or zh (default $SOFTCOS_LANG, or else en)")
	_ = root.RegisterFlagCompletionFunc("lang", cobra.FixedCompletions([]string{"en", "zh"}, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	english := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		if chosen != language.English {
			fmt.Fprint(cmd.OutOrStdout(), translatedHelp(cmd, chosen))
			return
		}
		if english(cmd, args); hasChineseLocale() {
			fmt.Fprintln(cmd.OutOrStdout(), "\n如需中文，请加上 --lang zh，或设置环境变量 SOFTCOS_LANG=zh。")
		}
	})
}

func hasChineseLocale() bool {
	var locale language.Language
	name := cmp.Or(os.Getenv("LC_ALL"), os.Getenv("LC_MESSAGES"), os.Getenv("LANG"), systemLocale())
	return locale.UnmarshalText([]byte(name)) == nil && locale == language.Chinese
}

// translateComments translates what follows # in shell commands or YAML.
func translateComments(text string, in language.Language) string {
	return regexp.MustCompile(`(?m)(^| )# .*`).ReplaceAllStringFunc(text, func(comment string) string {
		before, text, _ := strings.Cut(comment, "# ")
		return before + "# " + in.Terms(text)
	})
}

// translatedHelp rewrites a command's texts, which nothing else reads after its help.
func translatedHelp(cmd *cobra.Command, in language.Language) string {
	for _, sub := range cmd.Commands() {
		sub.Short = in.Text(sub.Short)
	}
	for _, group := range cmd.Groups() {
		group.Title = in.Terms(group.Title)
	}
	for _, flags := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) { flag.Usage = in.Text(flag.Usage) })
	}
	cmd.Example = translateComments(cmd.Example, in)
	// Cobra's own words: headings, the closing line, and defaults.
	usage := regexp.MustCompile(`(?m)^[A-Z].*$`).ReplaceAllStringFunc(cmd.UsageString(), in.Terms)
	usage = regexp.MustCompile(`(?m) \(default [^()]*\)$`).ReplaceAllStringFunc(usage, func(aside string) string {
		return in.Aside(in.Text(strings.Trim(aside, " ()")))
	})
	return in.Text(cmp.Or(cmd.Long, cmd.Short)) + "\n\n" + usage
}
