package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/cli/outputs"
	"github.com/softcos/softcos/internal/system/atomicfile"
	"github.com/softcos/softcos/internal/text/scriptor"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/personalize"
)

type newOptions struct {
	output, script, batch string
	keyCard, pinFile      string
	settings, ignored     []string
	keys                  keysFlag
	seed                  seedFlag
	force                 bool
}

func newCommand() *cobra.Command {
	var options newOptions
	cmd := &cobra.Command{
		Use:   "new PROFILE -o FILE",
		Short: "Issue a card, or a batch of cards, as image files",
		Long: `New sends a profile's personalization commands to a blank card, and saves the card as an image.
With --batch it issues one card for each row of a CSV or xlsx table, as DIR/NUMBER.json, and writes
DIR/manifest.csv. The columns are --set names. Run the same command again to resume an interrupted batch.`,
		Example: `  softcos new t-union -o card.json --set balance=12.50 --set expires=2030-12-31
  softcos new psam -o psam.json --keys ours.yaml --seed 1 --script issue-psam.txt
  softcos new t-union --batch riders.xlsx -o box --key-card ceremony/key-work.json`,
		Args:              wantArgs(1, 1),
		ValidArgsFunction: completeCards,
		RunE:              options.run,
	}
	options.keys.add(cmd)
	options.seed.add(cmd)
	cmd.Flags().StringVarP(&options.output, "output", "o", "", "the image `FILE` to write, or with --batch the folder")
	cmd.Flags().StringArrayVar(&options.settings, "set", nil, "set a field of the profile, as `NAME=VALUE`")
	cmd.Flags().BoolVar(&options.force, "force", false, "overwrite files")
	cmd.Flags().StringVar(&options.script, "script", "", "also write the issuing APDUs to `FILE`, for scriptor; they replay on a blank card with the same --seed")
	cmd.Flags().StringVar(&options.batch, "batch", "", "issue a card for each row of this `TABLE`")
	cmd.Flags().StringArrayVar(&options.ignored, "ignore-column", nil, "skip the table's column of this `NAME`")
	cmd.Flags().StringVar(&options.keyCard, "key-card", "", "take the 3DES keys from the working master card in this image `FILE`")
	cmd.Flags().StringVar(&options.pinFile, "pin-file", "", "read the working master card's PIN from `FILE` instead of asking; the ceremony's file will do")
	_ = cmd.MarkFlagRequired("output") // the flag exists
	cmd.MarkFlagsMutuallyExclusive("batch", "script")
	return cmd
}

func (o *newOptions) run(cmd *cobra.Command, args []string) (err error) {
	switch {
	case o.pinFile != "" && o.keyCard == "":
		return usageErrorf("--pin-file goes with --key-card")
	case len(o.ignored) > 0 && o.batch == "":
		return usageErrorf("--ignore-column goes with --batch")
	case o.output == "" || (o.script != "" && outputs.Same(o.output, o.script)):
		return usageErrorf("-o needs a name, and one that --script does not have")
	case cardsource.IsPhysical(args[0]):
		return usageErrorf(`%s is a physical card, and new needs a profile; "softcos profile --from %[1]s" makes one`, args[0])
	case cardsource.IsImage(args[0]):
		return usageErrorf("%s is an image, and new needs a profile", args[0])
	}
	profile, err := personalize.Load(args[0])
	if err == nil {
		profile, err = profile.With(o.settings...)
	}
	if err != nil {
		return err
	}
	issuing := personalize.Options{Seed: o.seed.value}
	if issuing.Keys, err = o.keys.load(); err != nil {
		return err
	}
	if err := o.checkTargets(); err != nil {
		return err
	}
	if o.keyCard != "" {
		var working *card.Card
		if working, err = applet.Open(o.keyCard); err != nil {
			return fmt.Errorf("--key-card: %w", err)
		}
		defer func() { err = errors.Join(err, working.Close()) }()
		if issuing.KeyCard, err = o.presentPIN(cmd, working); err != nil {
			return fmt.Errorf("--key-card %s: %w", o.keyCard, err)
		}
	}
	if o.batch != "" {
		return o.issueBatch(cmd, args[0], profile, issuing)
	}
	return o.issueOne(cmd, profile, issuing)
}

// checkTargets refuses early, before a PIN is asked or a key card's uses are spent.
func (o *newOptions) checkTargets() error {
	for _, path := range []string{o.output, o.script} {
		info, err := os.Stat(path)
		switch {
		case o.batch != "":
		case err != nil:
			if _, err := os.Stat(filepath.Dir(path)); err != nil {
				return fmt.Errorf("%s needs its folder: %w", path, err)
			}
		case info.IsDir():
			return fmt.Errorf("%s is a folder: name a file", path)
		case !info.Mode().IsRegular():
			return fmt.Errorf("%s is not an ordinary file", path)
		case !o.force:
			return hintForce(fmt.Errorf("%s: %w", path, fs.ErrExist))
		}
	}
	return nil
}

func hintForce(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; --force overwrites it", err)
	}
	return err
}

func (o *newOptions) presentPIN(cmd *cobra.Command, working *card.Card) (*personalize.KeyCard, error) {
	pin, err := o.readPIN(cmd)
	if err != nil {
		return nil, err
	}
	return personalize.OpenKeyCard(working, strings.TrimSpace(pin))
}

func (o *newOptions) readPIN(cmd *cobra.Command) (string, error) {
	if o.pinFile != "" {
		return readWorkingPIN(o.pinFile)
	}
	ask, err := openKeyboard(cmd, "the PIN: give --pin-file")
	if err != nil {
		return "", err
	}
	return ask("PIN of the working master card: ", true)
}

// readWorkingPIN reads one PIN, or a ceremony's four, of which the working card's is the last.
func readWorkingPIN(path string) (string, error) {
	text, err := textfile.Read(path, textfile.MaxSize)
	if err != nil {
		return "", err
	}
	pins, err := parsePINs(string(text))
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return fmt.Sprintf("%X", pins[len(pins)-1]), nil
}

func (o *newOptions) issueOne(cmd *cobra.Command, profile *personalize.Profile, issuing personalize.Options) error {
	script := []byte("# The commands that issue this card. They replay on a blank card that draws the same random bytes.\n")
	issuing.Observe = func(apdu []byte) { script = scriptor.AppendLine(script, apdu) }
	issued, err := profile.Issue(issuing)
	if err != nil {
		return err
	}
	if err := issued.Save(o.output, o.force); err != nil {
		return hintForce(err)
	}
	fmt.Fprintf(remarks(cmd), "Issued %s from the profile %s. It holds its keys in clear: test keys only.\n", o.output, profile.Name())
	if o.script == "" {
		return nil
	}
	if o.seed.value == nil {
		fmt.Fprintln(remarks(cmd), "softcos: without --seed the script answers challenges that no card will give again")
	}
	return atomicfile.Replace(o.script, script)
}
