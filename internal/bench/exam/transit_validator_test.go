package exam

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

var purchaseFlaws = map[string]string{
	"P1": "skips MAC2", "P2.1": "has the serial built in", "P2.2": "has the key version built in", "P2.3": "takes the PSAM's issuer",
	"P3": "has the terminal number built in", "P5": "has no blacklist", "P6": "takes any issuer",
	"P7.1": "takes any type", "P7.2": "ignores SELECT", "P8.1": "ignores the expiry", "P8.2": "ignores the start",
	"P8.3": "refuses the last day", "P8.4": "refuses the first day", "P9.1": "takes 6283", "P9.2": "ignores SELECT",
	"P10.1": "ignores INITIALIZE", "P10.2": "ignores INITIALIZE", "P10.3": "wants more than the fare", "P11": "ignores the PSAM",
	"P12": "ignores DEBIT", "P13": "ignores MAC2", "P14.1": "assumes the debit", "P14.2": "starts again", "P15": "recovers on any card",
	"P16.1": "trips over zeros", "P16.3": "has room for five records",
	"S1.2": "needs priorities", "S2": "guesses the application", "S4": "trusts lengths", "X1": "fails on its last read",
}

func init() {
	build := func(capp bool) func(string) tapper {
		return func(flaw string) tapper { return (&validator{flaw: flaw, capp: capp, fare: 200}).tap }
	}
	subjects["validator"] = subject{cards: []string{"transit", "psam"}, build: build(false), flaws: purchaseFlaws}
	subjects["validator with a T=1 PSAM"] = subject{cards: []string{"t-union", "psam interface=t1"}, build: build(false), flaws: map[string]string{
		"P4": "never fetches", "P16.2": "trips over 6A83",
	}}
	subjects["validator with a T=0 card"] = subject{cards: []string{"transit interface=t0", "psam"}, build: build(false), flaws: map[string]string{
		"P13": "ignores MAC2", "P14.2": "starts again",
	}}
	subjects["gate"] = subject{cards: []string{"transit", "psam"}, build: build(true), flaws: map[string]string{
		"C1": "skips MAC2", "C2": "falls back on a purchase", "C3.1": "ignores the cache", "C3.2": "ignores the cache", "C3.3": "ignores the cache",
		"C3.4": "ignores the cache", "C3.5": "ignores the second record", "C3.6": "ignores the second record", "C3.7": "ignores the second record",
		"P14.2": "starts again", "X1": "recovers by a plain purchase",
	}}
}

// validator is a bus validator or a gate, written from the standard's APDUs and not on package terminal.
type validator struct {
	*desk
	flaw    string
	capp    bool
	fare    uint32
	pending *purchase // its DEBIT got no answer
}

type purchase struct {
	serial  []byte
	counter uint16
}

var errDeclined = errors.New("declined")

// has reports whether the terminal has one of the flaws.
func (v *validator) has(flaws ...string) bool { return slices.Contains(flaws, v.flaw) }

// ask sends the APDU that the parts make, and wants 9000 and, unless size is negative, that many bytes.
func ask(card iso7816.Transmitter, size int, header string, data ...[]byte) ([]byte, error) {
	apdu := iso7816.MustHex(header)
	if joined := slices.Concat(data...); len(joined) > 0 {
		apdu = slices.Concat(apdu, []byte{byte(len(joined))}, joined)
	}
	resp, err := iso7816.Exchange(card, apdu)
	if err == nil && resp.Status != iso7816.OK {
		err = &iso7816.StatusError{Status: resp.Status}
	} else if err == nil && size >= 0 && len(resp.Data) != size {
		err = errShort
	}
	return resp.Data, err
}

var errShort = errors.New("the answer has the wrong length")

// careless is ask for a step whose refusal a flaw may ignore, going on with zeros.
func (v *validator) careless(flaw string, card iso7816.Transmitter, size int, header string, data ...[]byte) ([]byte, error) {
	answer, err := ask(card, size, header, data...)
	if errors.Is(err, errShort) && v.has("trusts lengths") {
		return nil, errCrash
	}
	if v.has(flaw) && iso7816.StatusOf(err) != 0 {
		return make([]byte, max(size, 0)), nil
	}
	return answer, err
}

func (v *validator) tap(d *desk) error {
	v.desk = d
	if v.has("never fetches") {
		psam := d.psam
		v.psam = transmitFunc(func(apdu []byte) ([]byte, error) {
			if apdu[1] == iso7816.InsGetResponse {
				return []byte{0x90, 0x00}, nil
			}
			return psam.Transmit(apdu)
		})
	}
	public, err := v.open()
	if err == nil && v.pending != nil {
		var done bool
		if done, err = v.recover(public); done {
			return err
		}
	}
	if err == nil {
		err = v.pay(public)
	}
	if err != nil {
		return err
	}
	if _, err := ask(v.card, 4, "805C000204"); v.has("fails on its last read") {
		return err
	}
	return nil
}

const purseName = "\xA0\x00\x00\x06\x32\x01\x01\x05"

// open finds the purse through the directory, and returns its file 0015 if the card may ride.
func (v *validator) open() ([]byte, error) {
	directory, err := v.careless("ignores SELECT", v.card, -1, "00A40400", []byte("2PAY.SYS.DDF01"))
	if err != nil {
		return nil, err
	}
	if _, ranked := iso7816.Find(directory, tagPriority); v.has("needs priorities") && !ranked {
		return nil, errDeclined
	}
	if !bytes.Contains(directory, []byte(purseName)) && !v.has("guesses the application", "ignores SELECT") {
		return nil, errors.New("the directory has no purse")
	}
	fci, err := v.careless("ignores SELECT", v.card, -1, "00A40400", []byte(purseName))
	public, inFCI := iso7816.Find(fci, 0x9F0C)
	switch {
	case v.has("takes 6283") && inFCI:
		return public, nil
	case v.has("ignores SELECT") && !inFCI:
		return make([]byte, 30), nil
	case err != nil:
		return nil, err
	}
	if public, err = v.careless("", v.card, 30, "00B095001E"); err != nil {
		return nil, err
	}
	return public, errors.Join(v.admit(public), v.readLog())
}

func (v *validator) admit(public []byte) error {
	today, starts, expires := value.TimeBCD(time.Now())[:4], public[20:24], public[24:28]
	for flaw, refused := range map[string]bool{
		"has no blacklist":   strings.HasSuffix(fmt.Sprintf("%X", public[10:20]), blacklisted),
		"takes any issuer":   fmt.Sprintf("%X", public[:8]) == foreignIssuer,
		"takes any type":     public[8] != 2 && public[8] != 3,
		"ignores the expiry": bytes.Compare(today, expires) > 0 || v.has("refuses the last day") && bytes.Equal(today, expires),
		"ignores the start":  bytes.Compare(today, starts) < 0 || v.has("refuses the first day") && bytes.Equal(today, starts),
	} {
		if refused && !v.has(flaw) {
			return errDeclined
		}
	}
	return nil
}

func (v *validator) readLog() error {
	const room = 5
	for number := 1; number <= 10; number++ {
		record, err := ask(v.card, 23, fmt.Sprintf("00B2%02XC417", number))
		absent, zeros := iso7816.StatusOf(err) == iso7816.RecordNotFound, err == nil && record[9] == 0
		if zeros && v.has("trips over zeros") || absent && v.has("trips over 6A83") || number > room && v.has("has room for five records") {
			return errDeclined
		}
		if absent || zeros {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (v *validator) kind() byte {
	if v.capp {
		return 0x09
	}
	return 0x06
}

// recover reports whether the torn purchase settles this tap.
func (v *validator) recover(public []byte) (done bool, err error) {
	pending := *v.pending
	if v.has("starts again") || !bytes.Equal(pending.serial, public[10:20]) && !v.has("recovers on any card") {
		return false, nil
	}
	proof, err := ask(v.card, 8, fmt.Sprintf("805A00%02X", v.kind()), binary.BigEndian.AppendUint16(nil, pending.counter+1))
	if errors.Is(err, iso7816.ErrNoResponse) {
		return true, err
	}
	if v.pending = nil; err != nil {
		v.capp = v.capp && !v.has("recovers by a plain purchase")
		return v.has("assumes the debit"), nil
	}
	_, err = ask(v.psam, 0, "80720000", proof[:4])
	return true, err
}

// openPSAM returns the terminal number and file 0017.
func (v *validator) openPSAM() (terminal, info []byte, err error) {
	_, _ = ask(v.psam, -1, "00A40000", []byte{0x3F, 0x00}) // what follows fails if this has
	terminal, err = ask(v.psam, 6, "00B0960006")
	_, selecting := ask(v.psam, -1, "00A40400", []byte("MOT.CPTSAM01"))
	info, reading := ask(v.psam, 25, "00B0970019")
	if v.has("has the terminal number built in") {
		terminal = value.BCD(1, 6)
	}
	return terminal, info, errors.Join(err, selecting, reading)
}

func (v *validator) pay(public []byte) error {
	terminal, info, err := v.openPSAM()
	if err != nil {
		return err
	}
	fare, now, opening := binary.BigEndian.AppendUint32(nil, v.fare), value.TimeBCD(time.Now()), map[bool]string{false: "80500102", true: "80500302"}
	opened, err := v.careless("ignores INITIALIZE", v.card, 15, opening[v.capp], info[:1], fare, terminal)
	if err != nil {
		return err
	}
	if v.has("wants more than the fare") && bytes.Equal(opened[:4], fare) {
		return errDeclined
	}
	made, err := v.careless("ignores the PSAM", v.psam, 8, "80700000", opened[11:15], opened[4:6], fare, []byte{v.kind()}, now, v.keyOf(opened, public, info))
	if v.has("ignores INITIALIZE") && err != nil {
		made, err = make([]byte, 8), nil
	}
	if err == nil && v.capp {
		if err = v.cache(); iso7816.StatusOf(err) != 0 && v.has("falls back on a purchase") {
			v.capp = false
			return v.pay(public)
		}
	}
	if err != nil {
		return err
	}
	return v.debit(purchase{public[10:20], binary.BigEndian.Uint16(opened[4:6])}, slices.Concat(made[:4], now, made[4:]))
}

// keyOf returns the key version, the algorithm and the factors.
func (v *validator) keyOf(opened, public, info []byte) []byte {
	key, serial, issuer := opened[9:11], public[12:20], public[:8]
	switch v.flaw {
	case "has the key version built in":
		key = []byte{0x01, 0x00}
	case "has the serial built in":
		serial = iso7816.MustHex("4990000000000017")
	case "takes the PSAM's issuer":
		issuer = info[1:9]
	}
	return slices.Concat(key, serial, issuer)
}

func (v *validator) cache() error {
	if _, err := v.careless("ignores the cache", v.card, 0, "80DC01D0", iso7816.MustHex("27017D010100 0000000000000001 01")); err != nil {
		return err
	}
	_, err := ask(v.card, 0, "80DC00F0", append([]byte{0x03}, make([]byte, 47)...))
	if iso7816.StatusOf(err) != 0 && v.has("ignores the cache", "ignores the second record") {
		return nil
	}
	return err
}

func (v *validator) debit(p purchase, order []byte) error {
	proof, err := v.careless("ignores DEBIT", v.card, 8, "80540100", order)
	if v.pending = nil; errors.Is(err, iso7816.ErrNoResponse) {
		v.pending = &p
	}
	if err != nil || v.has("skips MAC2") {
		return err
	}
	_, err = v.careless("ignores MAC2", v.psam, 0, "80720000", proof[4:])
	return err
}
