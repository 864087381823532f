package lock

import (
	"bytes"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
)

// servedCertificate returns a pair's certificate as a card with the state's defect gives it.
func (s *state) servedCertificate(pair *keyPair) lockcert.Certificate {
	certificate := *pair.Certificate
	switch s.Defect {
	case lockwire.CertificateLength:
		certificate.Signed = pair.Index.Lengthen(certificate.Signed)
	case lockwire.NoExponent:
		certificate.Exponent = nil
	case lockwire.NoRemainder:
		certificate.Remainder = nil
	}
	return certificate
}

// randoms returns the terminal's random and a fresh one of the card's. Under the
// defect replay they are those of a recorded exchange, in which the terminal sent another.
func (a *applet) randoms(replay lockwire.Defect, sent []byte, cardSize int) (terminal, card []byte) {
	const recorded = 0x5A
	if a.state.Defect != replay {
		if cardSize == 0 {
			return sent, nil
		}
		return sent, a.chip.Random(cardSize)
	}
	if terminal = bytes.Repeat([]byte{recorded}, len(sent)); bytes.Equal(terminal, sent) {
		terminal[0]++
	}
	return terminal, bytes.Repeat([]byte{recorded}, cardSize)
}
