package transit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/applet/transit"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// content is what personalizes one application.
type content struct {
	groupings []cps.Grouping // secret ones in clear
	keys      []keyOrder
}

// keyData is the profile's KEYDATA, or else no KMC identifier and the end of the UID.
func (p *Profile) keyData() []byte {
	if p.KeyData != nil {
		return p.KeyData
	}
	serial := []byte{0x5C, 0x00, 0x00, 0x00}
	if len(p.UID) > 0 {
		serial = p.UID[len(p.UID)-len(serial):]
	}
	return append([]byte{0x00, 0x00, 0x00, 0xFF, 0xFF, 0xFF}, serial...)
}

func (p *Profile) channelKeys(set keys.Set) cps.CardKeys {
	derived := cps.DeriveCardKeys(set.Key("kmc", keys.TripleDES), p.keyData())
	for name, key := range map[string]*keys.Key{"kenc": &derived.Enc, "kmac": &derived.MAC, "kdek": &derived.DEK} {
		if given, ok := p.CardKeys[name]; ok {
			key.Value = given
		}
	}
	return derived
}

// Blank implements issuing.Profile.
func (p *Profile) Blank(job *issuing.Job) (*card.Card, error) {
	p.setApart(job)
	static := p.channelKeys(job.Keys)
	return transit.Blank(p.Settings(), transit.Factory{
		KeyData: [10]byte(p.keyData()), KMCVersion: byte(p.KMCVersion), SequenceCounter: uint16(p.SCPCounter),
		KENC: [16]byte(static.Enc.Value), KMAC: [16]byte(static.MAC.Value), KDEK: [16]byte(static.DEK.Value),
		TransportKey: p.CardKeys["transport"],
	})
}

type application struct {
	name, title string
	kept        value.Switch
	usesMoney   bool
	content     func(*issuing.Job) (content, error)
}

// Issue implements issuing.Profile.
func (p *Profile) Issue(job *issuing.Job) error {
	if p.LeftBlank {
		return nil
	}
	if err := p.checkKeyCard(job); err != nil {
		return err
	}
	applications := []application{
		{cps.NamePSE, "the PSE", p.Applications.PSE, false, p.pseContent},
		{cps.NamePPSE, "the PPSE", p.Applications.PPSE, false, p.ppseContent},
		{cps.NameCash, "electronic cash", p.Applications.Cash, true, p.cashContent},
		{cps.NamePurse, "the purse", p.Applications.Purse, true, p.purseContent},
	}
	link := &channel{job: job, static: p.channelKeys(job.Keys), random: job.Random("scp02")}
	if err := deleteUnwanted(link, applications); err != nil {
		return err
	}
	if err := p.personalizeMF(link); err != nil {
		return fmt.Errorf("the MF: %w", err)
	}
	for _, app := range applications {
		if !app.kept {
			continue
		}
		if err := p.personalize(link, app); err != nil {
			return fmt.Errorf("%s: %w", app.title, err)
		}
	}
	return nil
}

func (p *Profile) checkKeyCard(job *issuing.Job) error {
	if job.KeyCard == nil {
		return nil
	}
	if p.Algorithms.SM4 {
		return issuing.Invalid("algorithms.sm4", "a key card cannot issue this card: the key management card specification has no SM4, so it cannot derive SM4 keys")
	}
	for _, name := range []string{"kdek", "transport"} {
		if _, ok := p.CardKeys[name]; ok {
			return issuing.Invalid("card-keys."+name, "a key card derives the card's transport key from its kmc, so the profile cannot give another")
		}
	}
	return nil
}

func deleteUnwanted(link *channel, applications []application) error {
	for _, app := range applications {
		if app.kept {
			continue
		}
		if link.session == nil {
			if err := link.open(cps.NameISD); err != nil {
				return err
			}
		}
		if err := link.send("DELETE", iso7816.Command{INS: transitwire.InsDelete, Data: iso7816.Encode(0x4F, []byte(app.name)), Le: 256}); err != nil {
			return err
		}
	}
	return nil
}

// personalizeMF goes through the security domain, since the MF is there without the PSE too.
func (p *Profile) personalizeMF(link *channel) error {
	groupings, err := p.mfGroupings()
	if err != nil || groupings == nil {
		return err
	}
	if link.session == nil {
		if err := link.open(cps.NameISD); err != nil {
			return err
		}
	}
	return link.store(groupings, true)
}

func (p *Profile) personalize(link *channel, app application) error {
	job := link.job
	own, err := app.content(job)
	if err != nil {
		return err
	}
	var exports []keyOrder
	if app.usesMoney {
		for _, suite := range p.suites(job) {
			own.keys = append(own.keys, keyOrder{KeyHeader: cps.Header(cps.KeyMaster, suite)})
		}
		var stored []cps.Grouping
		if stored, exports, err = p.sortKeys(job, own.keys); err != nil {
			return err
		}
		own.groupings = slices.Concat(own.groupings, p.sharedGroupings(), stored)
	}
	if err := link.open(app.name); err != nil {
		return err
	}
	if err := link.store(own.groupings, exports == nil); err != nil || exports == nil {
		return err
	}
	for _, order := range exports {
		if err := p.writeKey(job, order); err != nil {
			return fmt.Errorf("key %s from the key card: %w", order.master, err)
		}
	}
	return link.store(nil, true)
}

// sharedGroupings holds the state, the switches and the PIN.
func (p *Profile) sharedGroupings() []cps.Grouping {
	state := []byte{byte(max(slices.Index(cardStates, p.State), 0)), 0x00}
	if p.SM4Cryptogram == leftHalf {
		state[1] |= cps.SwitchSM4LeftHalf
	}
	if p.EmptyRecords == zeroRecords {
		state[1] |= cps.SwitchZeroSlots
	}
	groupings := []cps.Grouping{{DGI: cps.DGIState, Value: state}}
	if p.PIN == "" {
		return groupings
	}
	tries := p.PINTryLimit
	if p.PINTries != nil {
		tries = *p.PINTries
	}
	block := iso7816.MustHex(fmt.Sprintf("2%X%s%s", len(p.PIN), p.PIN, strings.Repeat("F", 14-len(p.PIN))))
	return append(groupings, cps.Grouping{DGI: cps.DGIPINTries, Value: []byte{byte(tries), byte(p.PINTryLimit)}}, cps.Grouping{DGI: cps.DGIPIN, Value: block})
}

// sortKeys returns the groupings of the keys that the issuer knows, and the orders that the key card must fill.
func (p *Profile) sortKeys(job *issuing.Job, orders []keyOrder) (groupings []cps.Grouping, exports []keyOrder, err error) {
	var records, checks []byte
	for _, order := range orders {
		order, wanted := p.settle(order)
		switch {
		case !wanted:
		case order.value == nil && job.KeyCard != nil:
			exports = append(exports, order)
		default:
			key, err := order.key(job.Keys)
			if err != nil {
				return nil, nil, err
			}
			records, checks = append(append(records, order.Bytes()...), key.Value...), append(checks, key.CheckValue()...)
		}
	}
	const perGrouping, checkSize = cps.MaxGrouping / cps.KeyRecordSize, 3
	for part := range slices.Chunk(records, perGrouping*cps.KeyRecordSize) {
		n := checkSize * len(part) / cps.KeyRecordSize
		groupings, checks = append(groupings, cps.Grouping{DGI: cps.DGIKeys, Value: part}, cps.Grouping{DGI: cps.DGIKeyChecks, Value: checks[:n]}), checks[n:]
	}
	return groupings, exports, nil
}

// writeKey has the key card wrap a key under the card's transport key.
func (p *Profile) writeKey(job *issuing.Job, order keyOrder) error {
	if !job.KeyCard.Has(order.master) {
		return fmt.Errorf("the key card does not hold it; issue the key card with --set keys.%s=HEX, or give it under card-keys, or set it to none there", order.master)
	}
	challenge, err := job.Send("GET CHALLENGE", iso7816.Command{INS: iso7816.InsGetChallenge, Le: 4})
	if err != nil {
		return err
	}
	cmd, err := job.KeyCard.Export(issuing.KeyExport{
		Command: [4]byte{0x84, 0xD4, 0x00, 0x00}, Challenge: challenge, Header: order.Bytes(),
		Under: issuing.KeyRef{Name: "kmc", Factors: [][]byte{cps.KeyFactor(p.keyData(), cps.KDEK)}},
		Key:   issuing.KeyRef{Name: order.master, Factors: order.factors},
	})
	if err != nil {
		return err
	}
	_, err = job.Send("WRITE KEY", cmd)
	if iso7816.StatusOf(err) == iso7816.WrongSecureMessaging {
		return fmt.Errorf("the key card's kmc is not that of the key set, from which the blank card was made; give the key card's kmc with --keys FILE or --set keys.kmc=HEX: %w", err)
	}
	return err
}
