package value

import (
	"fmt"
	"strings"
	"time"

	"github.com/softcos/softcos/iso7816"
)

// Date is a calendar day.
type Date struct{ Year, Month, Day int }

var yearFirstLayouts = []string{"2006-1-2", "20060102", "2006/1/2", "2006.1.2", "2006年1月2日", "2006年1月2号"}

// Layouts in which day and month cannot be taken for each other.
var namedMonthLayouts = []string{"2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "Jan 2 2006"}

// UnmarshalText reads the usual spellings of a date, and refuses one whose day
// and month could be swapped. Midnight after it, as spreadsheets add, is ignored.
func (d *Date) UnmarshalText(text []byte) error {
	day := Clean(string(text))
	for _, midnight := range []string{"T00:00:00Z", "T00:00:00", " 00:00:00", " 0:00:00", " 00:00", " 0:00"} {
		day = strings.TrimSuffix(day, midnight)
	}
	if strings.Contains(day, "年") {
		day = strings.ReplaceAll(day, " ", "")
	}
	t, ok := parseAny(day, yearFirstLayouts...)
	if !ok {
		t, ok = parseAny(day, namedMonthLayouts...)
	}
	if !ok {
		dayFirst, isDayFirst := parseAny(day, "2/1/2006", "2-1-2006", "2.1.2006")
		monthFirst, isMonthFirst := parseAny(day, "1/2/2006", "1-2-2006", "1.2.2006")
		switch {
		case isDayFirst && isMonthFirst && !dayFirst.Equal(monthFirst):
			return fmt.Errorf("%q could be %v or %v: write the year first", text, DateOf(dayFirst), DateOf(monthFirst))
		case isDayFirst:
			t = dayFirst
		case isMonthFirst:
			t = monthFirst
		default:
			return fmt.Errorf("%q is not a date: want year-month-day, such as 2040-12-31", text)
		}
	}
	*d = DateOf(t)
	return nil
}

func parseAny(text string, layouts ...string) (time.Time, bool) {
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

// DateOf returns the day of t.
func DateOf(t time.Time) Date { return Date{t.Year(), int(t.Month()), t.Day()} }

// BCD returns YYYYMMDD in four bytes.
func (d Date) BCD() []byte { return []byte{bcd(d.Year / 100), bcd(d.Year), bcd(d.Month), bcd(d.Day)} }

func (d Date) String() string { return fmt.Sprintf("%04d-%02d-%02d", d.Year, d.Month, d.Day) }

// Time is a terminal's date and time of day. Cards know no time zone.
type Time struct{ time.Time }

// UnmarshalText reads 2026-03-04 12:00:00 or 20260304120000, or a date alone.
func (t *Time) UnmarshalText(text []byte) error {
	parsed, ok := parseAny(Clean(string(text)), "20060102150405", "2006-1-2 15:04:05", "2006-1-2T15:04:05", "2006-1-2 15:04", "2006-1-2")
	if !ok {
		return fmt.Errorf("%q is not a date and time, such as 2026-03-04 12:00:00 or 20260304120000", text)
	}
	t.Time = parsed
	return nil
}

// TimeBCD returns YYYYMMDDhhmmss in seven bytes.
func TimeBCD(t time.Time) []byte {
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	return []byte{bcd(year / 100), bcd(year), bcd(int(month)), bcd(day), bcd(hour), bcd(minute), bcd(second)}
}

// ParseTimeBCD reads YYYYMMDD or YYYYMMDDhhmmss in BCD.
func ParseTimeBCD(b []byte) (time.Time, bool) {
	return parseAny(iso7816.Hex(b).String(), "20060102150405", "20060102")
}

func bcd(n int) byte { return byte(n/10%10<<4 | n%10) }

// BCD returns the last 2*size decimal digits of n, two to a byte.
func BCD(n int64, size int) []byte {
	b := make([]byte, size)
	for i := size - 1; i >= 0; i-- {
		b[i], n = bcd(int(n%100)), n/100
	}
	return b
}

// ParseBCD reads up to nine bytes of packed decimal digits.
func ParseBCD(b []byte) (n int64, ok bool) {
	for _, v := range b {
		if v>>4 > 9 || v&0x0F > 9 {
			return 0, false
		}
		n = n*100 + int64(v>>4)*10 + int64(v&0x0F)
	}
	return n, len(b) <= 9
}
