package passenger

import (
	"slices"
	"testing"
)

func TestScreenHearsLinesAsPeopleWouldReadThem(t *testing.T) {
	var heard []string
	screen := &Screen{hear: func(line string) { heard = append(heard, line) }}
	for _, part := range []string{"\x1b[32mAPP", "ROVED\x1b[0m\r\n", "\xBF\xDB\xBF\xEE\n", "wait\rpaid"} { // the third is GB18030
		if _, err := screen.Write([]byte(part)); err != nil {
			t.Fatal(err)
		}
	}
	if want := []string{"APPROVED", "扣款", "wait"}; !slices.Equal(heard, want) {
		t.Errorf("heard %q, want %q", heard, want)
	}
	if screen.finish(); heard[len(heard)-1] != "paid" {
		t.Errorf("the unfinished line is not heard in the end: %q", heard)
	}
}

func TestLuhnDigit(t *testing.T) {
	// The example of ISO/IEC 7812-1's formula that is usually quoted, and the built-in lock card.
	for _, number := range []string{"79927398713", "9900010000000019"} {
		if got := withLuhnDigit(number[:len(number)-1]); got != number {
			t.Errorf("got %s, want %s", got, number)
		}
	}
}
