package iso7816

import (
	"errors"
	"fmt"
)

// Status is a status word, SW1 and SW2.
type Status uint16

// The interindustry status words of ISO/IEC 7816-4, 5.6.
const (
	OK                   Status = 0x9000
	FileDeactivated      Status = 0x6283
	AuthenticationFailed Status = 0x6300
	MemoryFailure        Status = 0x6581
	WrongLength          Status = 0x6700
	WrongFileStructure   Status = 0x6981
	SecurityNotSatisfied Status = 0x6982
	MethodBlocked        Status = 0x6983
	ReferenceNotUsable   Status = 0x6984
	ConditionsNotMet     Status = 0x6985
	NoCurrentFile        Status = 0x6986
	WrongSecureMessaging Status = 0x6988
	WrongData            Status = 0x6A80
	FunctionNotSupported Status = 0x6A81
	FileNotFound         Status = 0x6A82
	RecordNotFound       Status = 0x6A83
	NoSpace              Status = 0x6A84
	WrongP1P2            Status = 0x6A86
	ReferenceNotFound    Status = 0x6A88
	WrongOffset          Status = 0x6B00
	UnknownInstruction   Status = 0x6D00
	UnknownClass         Status = 0x6E00
	NoDiagnosis          Status = 0x6F00
)

// MoreData is 61xx: n bytes wait for GET RESPONSE.
func MoreData(n int) Status { return 0x6100 | Status(byte(min(n, 256))) }

// WrongLe is 6Cxx: the command must be sent again with Le = n.
func WrongLe(n int) Status { return 0x6C00 | Status(byte(min(n, 256))) }

// TriesLeft is 63Cx: a comparison failed, and n tries remain.
func TriesLeft(n int) Status { return 0x63C0 | Status(min(n, 15)) }

// SW1 returns the first byte.
func (s Status) SW1() byte { return byte(s >> 8) }

// SW2 returns the second byte.
func (s Status) SW2() byte { return byte(s) }

// IsWarning reports whether the status is 62xx or 63xx, which may come with data.
func (s Status) IsWarning() bool { return s.SW1() == 0x62 || s.SW1() == 0x63 }

func (s Status) String() string { return fmt.Sprintf("%04X", uint16(s)) }

// UnmarshalText reads four hex digits.
func (s *Status) UnmarshalText(text []byte) error {
	b, err := ParseHex(string(text))
	if err != nil || len(b) != 2 {
		return fmt.Errorf("%q is not a status word: want 4 hex digits, such as 6985", text)
	}
	*s = Status(b[0])<<8 | Status(b[1])
	return nil
}

// MarshalText returns four hex digits.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Meaning is the usual reading of the status word on these cards, or "".
func (s Status) Meaning() string {
	switch {
	case s.SW1() == 0x61:
		return "more data waits for GET RESPONSE"
	case s.SW1() == 0x6C:
		return "wrong Le"
	case s&0xFFF0 == 0x63C0:
		return fmt.Sprintf("comparison failed, tries left: %d", s.SW2()&0x0F)
	}
	return meanings[s]
}

var meanings = map[Status]string{
	OK:                   "done",
	FileDeactivated:      "application blocked",
	AuthenticationFailed: "authentication failed",
	MemoryFailure:        "memory failure",
	WrongLength:          "wrong length",
	0x6901:               "command not accepted in this state",
	0x6971:               "too many open pre-authorizations",
	0x6972:               "pre-authorization already open",
	0x6973:               "no matching pre-authorization",
	0x6974:               "extended application record not updated",
	WrongFileStructure:   "command does not fit the file",
	SecurityNotSatisfied: "security status not satisfied",
	MethodBlocked:        "authentication method blocked",
	ReferenceNotUsable:   "reference data not usable",
	ConditionsNotMet:     "conditions of use not satisfied",
	NoCurrentFile:        "no current file",
	WrongSecureMessaging: "wrong secure messaging",
	WrongData:            "wrong data",
	FunctionNotSupported: "function not supported",
	FileNotFound:         "file or application not found",
	RecordNotFound:       "record not found",
	NoSpace:              "not enough space",
	WrongP1P2:            "wrong P1 or P2",
	ReferenceNotFound:    "referenced data not found",
	WrongOffset:          "offset outside the file",
	UnknownInstruction:   "unknown instruction",
	UnknownClass:         "unknown class",
	NoDiagnosis:          "no precise diagnosis",
	0x9302:               "wrong MAC",
	0x9303:               "application locked for good",
	0x9401:               "balance too low",
	0x9402:               "counter at its maximum",
	0x9403:               "key not found",
	0x9406:               "no proof of that transaction",
	0x9407:               "record locked",
}

// StatusError is a status word other than 9000. Only Status goes on the wire;
// the rest is known when the error comes from a softcos card in this process.
type StatusError struct {
	Status Status
	Reason string // why, with the values involved
	Clause string // the standard and clause that call for the refusal
	Err    error  // further evidence, such as the inputs of a wrong MAC
}

// Refuse returns a *StatusError whose reason is formatted as by fmt.Sprintf.
func Refuse(status Status, clause, format string, args ...any) error {
	return &StatusError{Status: status, Clause: clause, Reason: fmt.Sprintf(format, args...)}
}

// StatusOf returns the status word of the *StatusError within err, or 0 if there is none.
func StatusOf(err error) Status {
	if refusal, ok := errors.AsType[*StatusError](err); ok {
		return refusal.Status
	}
	return 0
}

func (e *StatusError) Error() string {
	text := e.Status.String()
	if e.Reason != "" {
		text += ": " + e.Reason
	} else if meaning := e.Status.Meaning(); meaning != "" {
		text += ": " + meaning
	}
	if e.Clause != "" {
		text += " (" + e.Clause + ")"
	}
	return text
}

func (e *StatusError) Unwrap() error { return e.Err }
