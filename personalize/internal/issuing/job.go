package issuing

import (
	"errors"
	"io"
	"time"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// KeyRef names a key by its master and the factors applied to it.
type KeyRef struct {
	Name    string   // a name of the key set, or PSAMTransport
	Factors [][]byte // first applied first; all of 8 bytes, or all of 16
}

// PSAMTransport names a blank PSAM's transport code, twice, on a key card.
const PSAMTransport = "psam-transport"

// KeyExport asks for a WRITE KEY command that carries a key under another.
type KeyExport struct {
	Command   [4]byte // CLA INS P1 P2
	Challenge []byte  // the target's 4 bytes
	Under     KeyRef
	Header    []byte // stands before the key, inside the cipher text
	Key       KeyRef
}

// KeySource is a working master card.
type KeySource interface {
	// Export returns the command, with C = Under.Wrap(Header || Key) and the secure-messaging MAC.
	Export(request KeyExport) (iso7816.Command, error)
	// Has reports whether the card holds the master of that name.
	Has(name string) bool
}

// Job is the issuing of one card. It reaches the card by APDUs only.
type Job struct {
	Keys keys.Set
	// KeyCard, if not nil, gives every 3DES application key in place of Keys, and SM4 keys are left out.
	KeyCard KeySource
	Now     time.Time
	Memo    *Memo
	Batch   *Batch // nil for a single card

	// The rest is for package personalize.
	Seed    *uint64
	Card    *card.Card
	Observe func(apdu []byte) // sees each command but GET RESPONSE, and nil for a reset

	refusal *iso7816.StatusError
}

// Random returns a new stream for the issuer or factory, apart from the card's
// own. Under a seed, name decides its bytes: put the card's number in the name
// of one that must differ within a batch, such as a key pair's.
func (j *Job) Random(name string) io.Reader { return entropy.Stream(j.Seed, "issuer/"+name) }

// Transmit sends one APDU, so that flows of package terminal can take a Job as their card.
func (j *Job) Transmit(apdu []byte) ([]byte, error) {
	if isGetResponse := len(apdu) == 5 && apdu[1] == iso7816.InsGetResponse; j.Observe != nil && !isGetResponse {
		j.Observe(apdu)
	}
	result := j.Card.Exchange(apdu)
	j.refusal = result.Refusal
	return result.Bytes(), nil
}

// Send sends a command that must succeed.
func (j *Job) Send(name string, cmd iso7816.Command) ([]byte, error) {
	return iso7816.Send(j, name, cmd)
}

// Reset resets the card.
func (j *Job) Reset() {
	if j.Observe != nil {
		j.Observe(nil)
	}
	j.Card.Reset()
}

// Explain returns the card's own reason for the refusal that ended the job with err, or nil.
func (j *Job) Explain(err error) *iso7816.StatusError {
	if status, ok := errors.AsType[*iso7816.StatusError](err); ok && j.refusal != nil && j.refusal.Status == status.Status {
		return j.refusal
	}
	return nil
}
