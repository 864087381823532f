package value

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Fen is an amount of money in hundredths of a yuan. It is typed and printed
// in yuan, and is an integer in JSON.
type Fen int64

var yuanPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\d{1,10}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:[.,](\d{1,2}))?$`)
})

// UnmarshalText reads yuan with at most two decimals: 100, 2.5, 2,50, ¥1,000.00.
func (f *Fen) UnmarshalText(text []byte) error {
	amount := strings.TrimSpace(strings.TrimSuffix(strings.TrimPrefix(Clean(string(text)), "¥"), "元"))
	parts := yuanPattern().FindStringSubmatch(amount)
	if parts == nil {
		return fmt.Errorf("%q is not an amount: want yuan with at most two decimals, such as 12.50", text)
	}
	fen, err := strconv.ParseInt(strings.ReplaceAll(parts[1], ",", "")+(parts[2] + "00")[:2], 10, 64)
	*f = Fen(fen)
	return err
}

// MarshalJSON writes the number of fen.
func (f Fen) MarshalJSON() ([]byte, error) { return strconv.AppendInt(nil, int64(f), 10), nil }

// UnmarshalJSON reads a number of fen.
func (f *Fen) UnmarshalJSON(b []byte) error { return json.Unmarshal(b, (*int64)(f)) }

func (f Fen) String() string {
	if f < 0 {
		return fmt.Sprintf("-%d.%02d", -(f / 100), -(f % 100))
	}
	return fmt.Sprintf("%d.%02d", f/100, f%100)
}
