package iso7816_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/softcos/softcos/iso7816"
)

var hex = iso7816.MustHex

func TestParseCommandTakesEveryCase(t *testing.T) {
	for _, tt := range []struct {
		apdu, data string
		le         int
		extended   bool
	}{
		{"00A40400", "", 0, false},
		{"00B00000 05", "", 5, false},
		{"00B00000 00", "", 256, false},
		{"00D60000 02 AABB", "AABB", 0, false},
		{"00880000 02 AABB 00", "AABB", 256, false},
		{"00B00000 000102", "", 258, true},
		{"00B00000 000000", "", 65536, true},
		{"00D60000 000002 AABB", "AABB", 0, true},
		{"00880000 000002 AABB 0008", "AABB", 8, true},
	} {
		cmd, err := iso7816.ParseCommand(hex(tt.apdu))
		if err != nil || !bytes.Equal(cmd.Data, hex(tt.data)) || cmd.Le != tt.le || cmd.Extended != tt.extended {
			t.Errorf("%s: got %+v, %v", tt.apdu, cmd, err)
		}
		if !bytes.Equal(cmd.Bytes(), hex(tt.apdu)) {
			t.Errorf("%s encodes as %X", tt.apdu, cmd.Bytes())
		}
	}
}

func TestMalformedCommandsGet6700(t *testing.T) {
	for _, apdu := range []string{"", "00A404", "00D6000003AABB", "00D6000001AABBCC", "00D600000000", "00D60000000002AA", "00D60000000001AA00", "00D600000000000000"} {
		_, err := iso7816.ParseCommand(hex(apdu))
		if refusal, ok := errors.AsType[*iso7816.StatusError](err); !ok || refusal.Status != 0x6700 {
			t.Errorf("%q: got %v, want 6700", apdu, err)
		}
	}
}

func TestParseHex(t *testing.T) {
	for _, text := range []string{"3b80", "3B 80", "3B:80", "0x3B 0x80", "３Ｂ８０", "\t3B\u00A080\n"} {
		if got, err := iso7816.ParseHex(text); err != nil || got.String() != "3B80" {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{"3B8": "odd number", "3G": `'G' is not a hex digit`} {
		if _, err := iso7816.ParseHex(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestTLV(t *testing.T) {
	long := bytes.Repeat([]byte{0xAB}, 256)
	for want, got := range map[string][]byte{
		"5A00": iso7816.Encode(0x5A), "9F79020102": iso7816.Encode(0x9F79, []byte{1}, []byte{2}),
		"707FAB": iso7816.Encode(0x70, long[:127])[:3], "708180AB": iso7816.Encode(0x70, long[:128])[:4], "70820100AB": iso7816.Encode(0x70, long)[:5],
	} {
		if iso7816.Hex(got).String() != want {
			t.Errorf("got %X, want %s", got, want)
		}
	}
	fci := hex("6F10 8402AABB 00 A509 BF0C06 9F4D8102 0B0A")
	if got, ok := iso7816.Find(fci, 0x9F4D); !ok || !bytes.Equal(got, hex("0B0A")) {
		t.Errorf("found %X, %v", got, ok)
	}
	if got, ok := iso7816.Find(hex("8403 5A0100"), 0x5A); ok {
		t.Errorf("found %X inside a primitive object", got)
	}
	for text, want := range map[string]string{"9F": "does not end", "5A": "no length", "5A80": "malformed length", "5A02AA": "announces 2 bytes", "9F8181810100": "does not end"} {
		if _, err := iso7816.ParseTLV(hex(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestDOL(t *testing.T) {
	dol, err := iso7816.ParseDOL(hex("9F3702 9C01"))
	if err != nil {
		t.Fatal(err)
	}
	got, err := dol.Split(hex("112233"))
	if diff := cmp.Diff([]iso7816.TLV{{Tag: 0x9F37, Value: []byte{0x11, 0x22}}, {Tag: 0x9C, Value: []byte{0x33}}}, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
	if _, err := dol.Split(hex("1122")); err == nil {
		t.Error("short data fits")
	}
	if _, err := iso7816.ParseDOL(hex("9F37")); err == nil {
		t.Error("a tag without a length parses")
	}
}

func TestCheckATR(t *testing.T) {
	for _, kind := range []iso7816.Interface{iso7816.Contactless, iso7816.T0, iso7816.T1} {
		if err := iso7816.CheckATR(kind.ATR()); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
	}
	for atr, want := range map[string]string{
		"3B": "2 to 33", "3A00": "starts with", "3B80": "ends inside", "3B0211": "announce 4", "3B80800100": "check byte is 00, want 01",
	} {
		if err := iso7816.CheckATR(hex(atr)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", atr, err, want)
		}
	}
}

// scripted answers by exact command.
type scripted map[string]string

func (s scripted) Transmit(apdu []byte) ([]byte, error) {
	return hex(s[iso7816.Hex(apdu).String()]), nil
}

func TestExchangeFinishesTheTransmission(t *testing.T) {
	card := scripted{
		"00B0000000": "6C02", "00B0000002": "AABB9000",
		"0088000001AA": "116102", "00C0000002": "22336101", "00C0000001": "446283",
		"0088000001BB": "6C04", "00CA0000": "6105", "00C0000005": "6105",
	}
	for apdu, want := range map[string]string{"00B0000000": "AABB9000", "0088000001AA": "112233446283", "0088000001BB": "6C04"} {
		if got, err := iso7816.Exchange(card, hex(apdu)); err != nil || iso7816.Hex(got.Bytes()).String() != want {
			t.Errorf("%s: got %X, %v; want %s", apdu, got.Bytes(), err, want)
		}
	}
	if _, err := iso7816.Exchange(card, hex("00CA0000")); err == nil {
		t.Error("endless 61xx is no error")
	}
	if _, err := iso7816.Exchange(card, hex("00000000")); !errors.Is(err, iso7816.ErrNoResponse) {
		t.Errorf("an empty answer gives %v", err)
	}
}

func ExampleRefuse() {
	fmt.Println(iso7816.Refuse(0x9401, "transit terminal specification, 9.3.2", "amount %s exceeds balance %s", "100.01", "100.00"))
	fmt.Println(&iso7816.StatusError{Status: iso7816.TriesLeft(2)})
	// Output:
	// 9401: amount 100.01 exceeds balance 100.00 (transit terminal specification, 9.3.2)
	// 63C2: comparison failed, tries left: 2
}

func FuzzCommand(f *testing.F) {
	f.Add([]byte(hex("00880000000002AABB0008")))
	f.Add([]byte(hex("805C000204")))
	f.Fuzz(func(t *testing.T, apdu []byte) {
		if cmd, err := iso7816.ParseCommand(apdu); err == nil && !bytes.Equal(cmd.Bytes(), apdu) {
			t.Fatalf("%X encodes as %X", apdu, cmd.Bytes())
		}
		_ = iso7816.CheckATR(apdu)
	})
}

func FuzzTLV(f *testing.F) {
	f.Add([]byte(hex("6F108402AABB00A509BF0C069F4D81020B0A")))
	f.Fuzz(func(t *testing.T, b []byte) {
		objects, err := iso7816.ParseTLV(b)
		if iso7816.Find(b, 0x5A); err != nil {
			return
		}
		var encoded []byte
		for _, object := range objects {
			encoded = iso7816.AppendTLV(encoded, object.Tag, object.Value)
		}
		if again, err := iso7816.ParseTLV(encoded); err != nil || !cmp.Equal(objects, again) {
			t.Fatalf("%X reads differently after encoding: %v", b, err)
		}
	})
}

func FuzzDOL(f *testing.F) {
	f.Add([]byte(hex("DF60019F66049F02069F37049C01")))
	f.Fuzz(func(t *testing.T, b []byte) {
		dol, err := iso7816.ParseDOL(b)
		if err != nil {
			return
		}
		if values, err := dol.Split(make([]byte, dol.Size())); err != nil || len(values) != len(dol) || !bytes.Equal(dol.Bytes(), b) {
			t.Fatalf("%X encodes as %X; %v", b, dol.Bytes(), err)
		}
	})
}
