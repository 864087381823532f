package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/internal/text/value"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal/ceremony"
)

func (o *ceremonyOptions) collectComponents(cmd *cobra.Command) ([][]byte, error) {
	if len(o.components) == 0 {
		keyboard, err := openKeyboard(cmd, "the components: give --component FILE for each custodian")
		if err != nil {
			return nil, err
		}
		return askComponents(keyboard, o.custodians)
	}
	var components [][]byte
	for _, path := range o.components {
		text, err := textfile.Read(path, textfile.MaxSize)
		if err != nil {
			return nil, err
		}
		component, err := parseComponent(string(text))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		components = append(components, component)
	}
	return components, nil
}

// parseComponent reads 32 hex digits, then optionally 6 of their check value,
// on any number of lines. A line may start with a label and end in a comment.
func parseComponent(text string) ([]byte, error) {
	const checkSize = 3
	var digits []byte
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(value.Clean(line), "#")
		part, err := iso7816.ParseHex(strings.Trim(withoutLabel(line), `"' `))
		if err != nil && strings.Contains(text, "\n") {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		} else if err != nil {
			return nil, err
		}
		digits = append(digits, part...)
	}
	if n := len(digits); n != keycardwire.KeySize && n != keycardwire.KeySize+checkSize {
		return nil, fmt.Errorf("%d hex digits, want a component of 32, and after it optionally its check value of 6", 2*n)
	}
	component, stated := digits[:keycardwire.KeySize], digits[keycardwire.KeySize:]
	if check := keycardwire.Key(component).CheckValue(); len(stated) > 0 && !bytes.Equal(check, stated) {
		return nil, fmt.Errorf("the component's check value is %X, not the one that follows it", check)
	}
	return component, nil
}

// withoutLabel drops "any words:" or "any words =", and the labels that "softcos keys" prints in either language.
func withoutLabel(line string) string {
	if at := strings.IndexAny(line, ":="); at >= 0 {
		if _, notHex := iso7816.ParseHex(line[:at]); notHex != nil {
			return line[at+1:]
		}
	}
	for _, label := range []string{"key ", "kcv ", "密钥 ", "校验值 "} {
		line = strings.TrimPrefix(line, label)
	}
	return line
}

// asker puts a question, and returns the line that answers it.
type asker func(question string, secret bool) (string, error)

// askAgain repeats an attempt until it finds no fault, and shows each fault before the next question.
func askAgain(attempt func(notice string) (fault, err error)) error {
	const attempts = 5
	notice := ""
	for left := attempts - 1; ; left-- {
		fault, err := attempt(notice)
		switch {
		case err != nil || fault == nil:
			return err
		case left == 0:
			return fmt.Errorf("nothing was written, after %d attempts: %w", attempts, fault)
		}
		notice = fmt.Sprintf("Not taken: %v.\n", fault)
	}
}

func askComponents(ask asker, custodians int) ([][]byte, error) {
	var components [][]byte
	for n := 1; n <= custodians; n++ {
		err := askAgain(func(notice string) (fault, err error) {
			typed, err := ask(fmt.Sprintf("%sCustodian %d of %d, type your component (32 hex digits, not shown): ", notice, n, custodians), true)
			if err != nil {
				return nil, err
			}
			component, fault := parseComponent(typed)
			if fault != nil {
				return fault, nil
			}
			same := func(c []byte) bool {
				return bytes.Equal(keycardwire.WithoutParity(c), keycardwire.WithoutParity(component))
			}
			if earlier := slices.IndexFunc(components, same); earlier >= 0 {
				return fmt.Errorf("that is the component of custodian %d", earlier+1), nil
			}
			answer, err := ask(fmt.Sprintf("Its check value is %X. Is that right? [y/N] ", keycardwire.Key(component).CheckValue()), false)
			if confirmed := value.Switch(false); confirmed.UnmarshalText([]byte(answer)) != nil || !confirmed {
				return errors.New("the check value was not confirmed"), err
			}
			components = append(components, component)
			return nil, err
		})
		if err != nil {
			return nil, err
		}
	}
	return components, nil
}

func (o *ceremonyOptions) choosePINs(cmd *cobra.Command) (ceremonyPINs, error) {
	switch {
	case o.askPINs:
		keyboard, err := openKeyboard(cmd, "the PINs: give --pin-file")
		if err != nil {
			return ceremonyPINs{}, err
		}
		return askPINs(keyboard)
	case o.pinFile == "":
		return parsePINs(ceremony.DefaultPIN)
	}
	text, err := textfile.Read(o.pinFile, textfile.MaxSize)
	if err != nil {
		return ceremonyPINs{}, err
	}
	pins, err := parsePINs(string(text))
	if err != nil {
		return pins, fmt.Errorf("%s: %w", o.pinFile, err)
	}
	return pins, nil
}

func parsePINs(text string) (pins ceremonyPINs, err error) {
	var given []ceremony.PIN
	for i, line := range strings.Split(text, "\n") {
		if value.Clean(line) == "" {
			continue
		}
		pin, err := ceremony.ParsePIN(line)
		if err != nil {
			return pins, fmt.Errorf("line %d: %w", i+1, err)
		}
		given = append(given, pin)
	}
	if len(given) != 1 && len(given) != len(pins) {
		return pins, fmt.Errorf("%d PINs, want one for all cards, or four: for the master, authentication, backup and working card", len(given))
	}
	for i := range pins {
		pins[i] = given[i%len(given)]
	}
	return pins, nil
}

func askPINs(ask asker) (pins ceremonyPINs, err error) {
	for i, kind := range ceremonyCards {
		err := askAgain(func(notice string) (fault, err error) {
			typed, err := ask(fmt.Sprintf("%sNew PIN of the %s (8 characters, not shown): ", notice, kind.title), true)
			if pins[i], fault = ceremony.ParsePIN(typed); err != nil || fault != nil {
				return fault, err
			}
			again, err := ask("The same PIN again: ", true)
			if again != typed {
				fault = errors.New("the two PINs differ")
			}
			return fault, err
		})
		if err != nil {
			return pins, err
		}
	}
	return pins, nil
}

// openKeyboard returns an asker at the terminal. lacking says what cannot be asked without one, and the remedy.
func openKeyboard(cmd *cobra.Command, lacking string) (asker, error) {
	stdin, ok := cmd.InOrStdin().(*os.File)
	if !ok || !term.IsTerminal(int(stdin.Fd())) {
		return nil, usageErrorf("there is no terminal to ask for %s", lacking)
	}
	echoing, err := term.GetState(int(stdin.Fd()))
	if err != nil {
		return nil, err
	}
	return func(question string, secret bool) (string, error) {
		// Dying of Ctrl-C would leave the terminal without its echo.
		ctx, stop := signal.NotifyContext(cmd.Context(), subprocess.Signals...)
		defer stop()
		fmt.Fprint(remarks(cmd), question)
		var line []byte
		done := make(chan error, 1)
		go func() {
			var err error
			line, err = readTyped(stdin, secret)
			done <- err
		}()
		select {
		case err := <-done:
			if secret || err != nil {
				fmt.Fprintln(cmd.ErrOrStderr())
			}
			if errors.Is(err, io.EOF) {
				err = errors.New("the input ended, and nothing was written")
			}
			return string(line), err
		case <-ctx.Done():
			fmt.Fprintln(cmd.ErrOrStderr())
			return "", errors.Join(errors.New("interrupted, and nothing was written"), term.Restore(int(stdin.Fd()), echoing))
		}
	}, nil
}

func readTyped(stdin *os.File, secret bool) ([]byte, error) {
	if secret {
		return term.ReadPassword(int(stdin.Fd()))
	}
	line := make([]byte, 4096) // a terminal gives one line to each read
	n, err := stdin.Read(line)
	return line[:n], err
}
