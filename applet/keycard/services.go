package keycard

import (
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// service is a request to the authentication card.
type service struct {
	key             keys.Key
	challenge, data []byte
}

// openService makes the checks that both services share. Both use the master
// card's key: 2.2.3.1 says otherwise, but table 9-2-7 and the flow of 4.1.5 need it.
func (a *applet) openService(cmd iso7816.Command, clause string) (service, error) {
	const head = keycardwire.RandomSize + 1
	if err := chip.WantP1P2(cmd, clause, 0); err != nil {
		return service{}, err
	}
	size := head
	if len(cmd.Data) >= head {
		size += int(cmd.Data[head-1])
	}
	if err := chip.WantData(cmd, clause, "challenge (4), length (1), data of that length", size); err != nil {
		return service{}, err
	}
	if err := a.requirePIN(keycardwire.ServiceConditionsBad, clause); err != nil { // these tables have no 6982
		return service{}, err
	}
	key, err := a.lookUp(keycardwire.MasterRef(keycardwire.MasterCardKey), keycardwire.NoSuchKey, clause)
	if err != nil {
		return service{}, err
	}
	return service{key: key.key(), challenge: cmd.Data[:keycardwire.RandomSize], data: cmd.Data[head:]}, a.requireStatus(key, clause)
}

// encryptData (80 30) answers a master card's challenge, or enciphers data for that card.
func (a *applet) encryptData(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "2.2.2"
	request, err := a.openService(cmd, clause)
	if err != nil {
		return nil, err
	}
	switch n := len(request.data); {
	case n == 0:
		return keycardwire.Counted(keycardwire.Cryptogram(request.key, request.challenge)), nil
	case n > keycardwire.MaxPlain:
		return nil, iso7816.Refuse(iso7816.WrongData, clause, "the plain text is %d bytes, want at most %d", n, keycardwire.MaxPlain)
	case n == 1+keycardwire.RecordSize && request.data[0] == keycardwire.RecordSize: // a key record with its own length byte, as in table 8-2-20
		request.data = request.data[1:]
	}
	return keycardwire.Counted(keycardwire.Session.Guard(request.key, request.challenge).Key.Wrap(request.data)), nil
}

// generateMAC (80 32) makes the MAC of a command for the master card.
func (a *applet) generateMAC(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "2.2.3"
	request, err := a.openService(cmd, clause)
	if err != nil {
		return nil, err
	}
	if len(request.data) == 0 {
		return nil, iso7816.Refuse(iso7816.WrongData, clause, "there is no data to MAC")
	}
	return keycardwire.Session.Guard(request.key, request.challenge).MAC(request.data), nil
}
