package cli

import (
	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/exam"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// cashFlags tell the exam what it cannot learn of a terminal for electronic cash.
type cashFlags struct{ revoked, contactlessLimit, floorLimit string }

func (f *cashFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.revoked, "revoked", "", "the `SERIAL`, 6 hex digits, of an issuer's certificate that this terminal holds as revoked")
	flags.StringVar(&f.contactlessLimit, "contactless-limit", "", "the `YUAN` from which this terminal refuses quick pay; it must charge the amount in SOFTCOS_AMOUNT")
	flags.StringVar(&f.floorLimit, "floor-limit", "", "the `YUAN` over which this terminal asks to go online; it must charge the amount in SOFTCOS_AMOUNT")
}

func (f *cashFlags) facts() (facts exam.CashFacts, err error) {
	if f.revoked != "" {
		serial, err := iso7816.ParseHex(f.revoked)
		if err != nil || len(serial) != 3 {
			return facts, usageErrorf("--revoked: %q is not a serial of 6 hex digits", f.revoked)
		}
		facts.Revoked = serial.String()
	}
	if facts.ContactlessLimit, err = yuanFlag("--contactless-limit", f.contactlessLimit); err == nil {
		facts.FloorLimit, err = yuanFlag("--floor-limit", f.floorLimit)
	}
	return facts, err
}

func yuanFlag(name, text string) (string, error) {
	if text == "" {
		return "", nil
	}
	var amount value.Fen
	if err := amount.UnmarshalText([]byte(text)); err != nil {
		return "", usageErrorf("%s: %v", name, err)
	}
	return amount.String(), nil
}
