package value_test

import (
	"encoding"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/text/value"
)

func TestSpellings(t *testing.T) {
	for _, tt := range []struct {
		into  encoding.TextUnmarshaler
		want  string
		texts []string
	}{
		{new(value.Fen), "1000.50", []string{"1000.5", "1000.50", "1,000.50", "1000,5", "¥1000.50", "￥１０００．５", "1000.5元", " 01000.5 "}},
		{new(value.Date), "2040-12-31", []string{"2040-12-31", "20401231", "2040/12/31", "2040.12.31", "2040年12月31日", "2040 年 12 月 31 日", "31/12/2040", "12/31/2040", "31 Dec 2040", "2040-12-31 00:00:00", "２０４０／１２／３１"}},
		{new(value.Digits), "0015", []string{"0015", "00 15", "００１５", "\u200B0015"}},
		{new(value.Count), "15", []string{"0015", "15"}},
		{new(value.Byte), "0A", []string{"0a", "A", "0x0A"}},
		{new(value.Switch), "true", []string{"TRUE", "yes", "是"}},
	} {
		for _, text := range tt.texts {
			reflect.ValueOf(tt.into).Elem().SetZero()
			err := tt.into.UnmarshalText([]byte(text))
			if got := fmt.Sprint(reflect.ValueOf(tt.into).Elem()); err != nil || got != tt.want {
				t.Errorf("%q: got %s, %v; want %s", text, got, err, tt.want)
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, tt := range []struct {
		into       encoding.TextUnmarshaler
		text, want string
	}{
		{new(value.Fen), "1.234", "at most two decimals"},
		{new(value.Fen), "1.000,50", "not an amount"},
		{new(value.Fen), "-1", "not an amount"},
		{new(value.Date), "01/02/2040", "could be 2040-02-01 or 2040-01-02"},
		{new(value.Date), "2041-02-29", "not a date"},
		{new(value.Digits), "3.10E+18", "rounded by a spreadsheet"},
		{new(value.Digits), "12a", "decimal digits"},
		{new(value.Count), "0x10", "decimal number"},
		{new(value.Byte), "100", "one byte"},
		{new(value.Switch), "maybe", "neither true nor false"},
	} {
		if err := tt.into.UnmarshalText([]byte(tt.text)); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%q: got %v, want %s", tt.text, err, tt.want)
		}
	}
}

func TestBCD(t *testing.T) {
	if got := fmt.Sprintf("%X %X", value.BCD(10050, 6), value.Digits("123").BCD()); got != "000000010050 0123" {
		t.Error(got)
	}
	if n, ok := value.ParseBCD([]byte{0x01, 0x00, 0x50}); !ok || n != 10050 {
		t.Error(n, ok)
	}
	if _, ok := value.ParseBCD([]byte{0x0A}); ok {
		t.Error("0A is taken for BCD")
	}
}
