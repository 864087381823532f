package psam

import (
	"bytes"
	"errors"
	"slices"

	"github.com/softcos/softcos/applet/psam"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

const maxData = 255

// Blank implements issuing.Profile.
func (p *Profile) Blank(job *issuing.Job) (*card.Card, error) {
	serial := p.ChipSerial
	if serial == nil {
		stream := "psam/chip-serial" // for a single card without the terminal number, so that blank-psam draws the same
		if job.Batch != nil {
			stream += "/" + p.Terminal.String()
		}
		serial = entropy.Draw(job.Random(stream), 8)
	}
	return psam.Blank(p.Settings(), psam.Factory{ChipSerial: [8]byte(serial), TransportCode: [8]byte(p.TransportCode), Mother: bool(p.Mother)})
}

// issuer sends one card its commands.
type issuer struct {
	*Profile
	job *issuing.Job
}

// Issue implements issuing.Profile.
func (p *Profile) Issue(job *issuing.Job) error {
	if p.LeftBlank {
		return nil
	}
	in := issuer{p, job}
	dirs := p.directories()
	transport := settledKey{path: "transport-code", source: issuing.KeyRef{Name: issuing.PSAMTransport}}
	master, err := in.build(dirs[0], transport)
	if err != nil {
		return err
	}
	for _, dir := range dirs[1:] {
		if _, err := in.build(dir, master); err != nil {
			return err
		}
		if err := in.create(dir.path, "CREATE END", 0x01, 0x01, dir.ID.Bytes()); err != nil {
			return err
		}
	}
	if err := in.create("mf", "CREATE END", 0x00, 0x01, fs.MF.Bytes()); err != nil || !p.startsBlocked() {
		return err
	}
	for _, dir := range dirs[1:] {
		if err := in.block(dir); err != nil {
			return err
		}
	}
	return nil
}

// send sends a command that the field at path asks for.
func (in issuer) send(path, name string, cmd iso7816.Command) ([]byte, error) {
	data, err := in.job.Send(name, cmd)
	if err != nil {
		return nil, &issuing.FieldError{Path: path, Err: err}
	}
	return data, nil
}

func (in issuer) create(path, name string, p1, p2 byte, data ...[]byte) error {
	_, err := in.send(path, name, iso7816.Command{CLA: 0x80, INS: iso7816.InsCreateFile, P1: p1, P2: p2, Data: slices.Concat(data...)})
	return err
}

// build makes a directory with its keys and files, and returns the master key in force there.
func (in issuer) build(dir placed, master settledKey) (settledKey, error) {
	if err := in.createDirectory(dir); err != nil {
		return master, err
	}
	if dir.FCI != nil {
		if err := in.create(dir.path+".fci", "CREATE FILE", 0x01, 0x03, dir.FCI); err != nil {
			return master, err
		}
	}
	master, err := in.loadKeys(dir, master)
	if err != nil {
		return master, err
	}
	for _, given := range dir.Files {
		file, err := in.settleFile(dir, given)
		if err == nil {
			err = in.writeFile(file)
		}
		if err != nil {
			return master, err
		}
	}
	return master, nil
}

func (in issuer) createDirectory(dir placed) error {
	if dir.ID == fs.MF {
		var list fs.ID
		if i := slices.IndexFunc(dir.Files, func(f file) bool { return f.Holds == holdsApplications }); i >= 0 {
			file, _ := in.settleFile(dir, dir.Files[i]) // Check has passed it
			list = file.id
		}
		return in.create(dir.path, "CREATE FILE", 0x00, 0x00, in.TransportCode, []byte{byte(dir.Create), sfiOf(list)}, dir.Names[0])
	}
	err := in.create(dir.path, "CREATE FILE", 0x01, 0x00, dir.ID.Bytes(), []byte{byte(dir.Create), 0x00}, dir.Names[0])
	for _, name := range dir.Names[1:] {
		if err == nil {
			err = in.create(dir.path+".names", "CREATE FILE", 0x01, 0x02, name)
		}
	}
	return err
}

func (in issuer) writeFile(file settledFile) error {
	if err := in.create(file.path, "CREATE FILE", 0x02, 0x00, file.info()); err != nil {
		return err
	}
	sfi := sfiOf(file.id)
	for offset := 0; offset < len(file.Content); offset += maxData {
		cmd := iso7816.Command{INS: iso7816.InsUpdateBinary, P1: byte(offset >> 8), P2: byte(offset), Data: file.Content[offset:min(offset+maxData, len(file.Content))]}
		if offset == 0 && sfi != 0 {
			cmd.P1 = 0x80 | sfi
		}
		if _, err := in.send(file.path, "UPDATE BINARY", cmd); err != nil {
			return err
		}
	}
	records := slices.Clone(file.Records)
	if file.structure() == cyclic {
		slices.Reverse(records)
	}
	for _, record := range records {
		if _, err := in.send(file.path, "APPEND RECORD", iso7816.Command{INS: iso7816.InsAppendRecord, P2: sfi << 3, Data: record}); err != nil {
			return err
		}
	}
	return nil
}

// keysOf leaves out the keys that a key card cannot give, if they would have to come from one.
func (in issuer) keysOf(dir placed) []settledKey {
	settled, _ := in.settleKeys(dir) // Check has passed them
	if in.job.KeyCard == nil {
		return settled
	}
	return slices.DeleteFunc(settled, func(k settledKey) bool { return k.suite() == keys.SM4 && k.value == nil || k.protectsUnderTransport() })
}

func (in issuer) loadKeys(dir placed, master settledKey) (settledKey, error) {
	settled, file := in.keysOf(dir), dir.KeyFile
	size := max(int(file.Size), len(settled))
	if size == 0 {
		return master, nil
	}
	if err := in.create(dir.path+".key-file", "CREATE FILE", 0x02, 0x00, file.ID.Bytes(), []byte{byte(file.Type), byte(file.Add), byte(file.Change), byte(size), 0x00}); err != nil {
		return master, err
	}
	for i, key := range settled {
		if err := in.loadKey(key, master); err != nil {
			return master, err
		}
		if i == 0 && key.isMaster() {
			master = key
		}
	}
	return master, nil
}

func (in issuer) challenge(path string) ([]byte, error) {
	return in.send(path, "GET CHALLENGE", iso7816.Command{INS: iso7816.InsGetChallenge, Le: 4})
}

func (in issuer) loadKey(key, master settledKey) error {
	challenge, err := in.challenge(key.path)
	if err != nil {
		return err
	}
	cmd := iso7816.Command{CLA: 0x84, INS: psamwire.InsWriteKey}
	if in.job.KeyCard == nil {
		under := in.secret(master)
		cmd = withMAC(cmd, under, challenge, under.Wrap(slices.Concat(key.header, in.secret(key).Value)))
	} else if cmd, err = in.export(cmd, challenge, key, master); err != nil {
		return &issuing.FieldError{Path: key.path, Err: err}
	}
	_, err = in.send(key.path, "WRITE KEY", cmd)
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok && refusal.Status == iso7816.WrongSecureMessaging && master.source.Name == issuing.PSAMTransport {
		return issuing.Invalid("transport-code", "the key card holds another code than this one; set the code that the key card was given: %w", refusal)
	}
	return err
}

func (in issuer) export(cmd iso7816.Command, challenge []byte, key, master settledKey) (iso7816.Command, error) {
	if key.value != nil {
		return cmd, errors.New("with a key card every key comes from that card, so the profile cannot give this one's value")
	}
	return in.job.KeyCard.Export(issuing.KeyExport{Command: [4]byte(cmd.Header()), Challenge: challenge, Under: master.source, Header: key.header, Key: key.source})
}

// secret returns a key in clear, or a PIN filled to 8 bytes. It must not be called with a key card.
func (in issuer) secret(k settledKey) keys.Key {
	key := keys.Key{Suite: k.suite(), Value: k.value}
	switch {
	case k.kind().IsPIN():
		key.Value = slices.Concat(k.value, bytes.Repeat([]byte{0xFF}, 8-len(k.value)))
	case k.value != nil:
	case k.source.Name == issuing.PSAMTransport:
		key.Value = bytes.Repeat(in.TransportCode, 2)
	default:
		key = in.job.Keys.Key(k.source.Name, k.suite())
	}
	return key.Diversify(k.source.Factors...)
}

func withMAC(cmd iso7816.Command, key keys.Key, challenge, data []byte) iso7816.Command {
	cmd.Data = slices.Concat(data, macrecipe.SecureMessaging(macrecipe.Secret{Key: key}, challenge, cmd, data).Sum())
	return cmd
}

// block gives an application the profile's state.
func (in issuer) block(dir placed) error {
	if in.job.KeyCard != nil {
		return issuing.Invalid("state", "a PSAM that is issued from a key card starts active")
	}
	if _, err := in.send("state", "SELECT", iso7816.Command{INS: iso7816.InsSelect, Data: dir.ID.Bytes()}); err != nil {
		return err
	}
	challenge, err := in.challenge("state")
	if err != nil {
		return err
	}
	cmd := iso7816.Command{CLA: 0x84, INS: psamwire.InsApplicationBlock}
	if in.State == locked {
		cmd.P2 = 0x01
	}
	settled := in.keysOf(dir)
	_, err = in.send("state", "APPLICATION BLOCK", withMAC(cmd, in.secret(settled[slices.IndexFunc(settled, isMaintenanceKey)]), challenge, nil))
	return err
}
