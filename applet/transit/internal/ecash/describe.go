package ecash

import (
	"math/big"
	"strings"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/pki"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// Describe implements app.Application.
func (a *Application) Describe(showKeys bool) []decode.Node {
	s, risk := a.state, a.state.Risk
	nodes := []decode.Node{
		decode.Text("pan", a.Number()), decode.Number("atc", s.ATC), decode.Number("last_online_atc", s.LastOnlineATC),
		decode.Text("sm4_cryptogram", a.folding().String()),
		decode.Group("risk",
			decode.Flag("online_pending", risk.OnlinePending), decode.Flag("issuer_authentication_failed", risk.AuthFailed),
			decode.Flag("script_failed", risk.ScriptFailed), decode.Number("script_count", risk.ScriptCount),
			decode.Flag("sda_failed", risk.SDAFailed), decode.Flag("dda_failed", risk.DDAFailed),
			decode.Number("foreign_currency_count", risk.ForeignCurrencyCount), decode.Number("foreign_country_count", risk.ForeignCountryCount),
			decode.Money("offline_total", risk.OfflineTotal)),
		a.describeLog("log", paymentLog, transitwire.TaggedValues), a.describeLog("load_log", loadLog, transitwire.CashLoadRecord),
	}
	if len(s.Proof.TC) > 0 {
		nodes = append(nodes, decode.Group("proof", decode.Number("atc", s.Proof.ATC), decode.Hex("tc", s.Proof.TC)))
	}
	if len(s.AuthData.Data) > 0 {
		nodes = append(nodes, transitwire.Tagged(emv.CardAuthData, s.AuthData.Data))
	}
	objects := decode.Group("objects")
	for _, object := range s.Objects {
		v, readable := a.readable(object.Tag)
		if !readable {
			v = object.Value
		}
		objects.Children = append(objects.Children, transitwire.Tagged(object.Tag, v))
	}
	return append(nodes, decode.Group("fci", contentOf(a.FCI())...), objects, a.describePaths(), a.describeRecords(), a.describeFiles(),
		a.env.Account.Keys.Describe(showKeys, func(kind cps.KeyType) bool { return !kind.OfPurse() }), a.describePrivateKeys(showKeys))
}

// contentOf decodes what stands inside a template.
func contentOf(template []byte) []decode.Node {
	object, _, _ := iso7816.CutTLV(template)
	return transitwire.TaggedObjects(object.Value)
}

func (a *Application) describeLog(key string, kind logKind, fields func(iso7816.DOL, []byte) []decode.Node) decode.Node {
	list := decode.List(key)
	if file, format := a.logFile(kind); file != nil {
		for _, record := range file.Records {
			list.Children = append(list.Children, decode.Group("record", fields(format, record)...))
		}
	}
	return list
}

func (a *Application) describePaths() decode.Node {
	list := decode.List("paths")
	for _, path := range a.state.Paths {
		list.Children = append(list.Children, decode.Group("path",
			decode.Text("name", string(path.Name)), decode.Text("suite", string(path.Suite)),
			transitwire.Tagged(emv.AIP, path.AIP), transitwire.Tagged(emv.AFL, path.AFL), decode.Byte("cryptogram_version", a.issuerData(path).Version())))
	}
	return list
}

func (a *Application) describeRecords() decode.Node {
	group := decode.Group("records")
	for _, record := range a.state.Records {
		key := cps.RecordDGI(byte(record.SFI), record.Number).String()
		group.Children = append(group.Children, decode.Group(strings.ToLower(key), contentOf(record.Data)...).Means(record.place().String()))
	}
	return group
}

func (a *Application) describeFiles() decode.Node {
	group := decode.Group("files")
	for _, file := range a.state.Files {
		if file.Write.Right == fs.Never { // a log
			continue
		}
		content := decode.List("records")
		for _, record := range file.Records {
			content.Children = append(content.Children, decode.Group("record", transitwire.CashExtendedRecord(file.SFI, record)...))
		}
		if file.Kind == fs.Transparent {
			content = decode.Hex("data", file.Data)
		}
		group.Children = append(group.Children, decode.Group(strings.ToLower(iso7816.Hex{file.SFI}.String()),
			decode.Text("kind", string(file.Kind)), decode.Number("capacity", max(file.Capacity, len(file.Data))), content))
	}
	return group
}

func (a *Application) describePrivateKeys(showKeys bool) decode.Node {
	group := decode.Group("private_keys")
	if key := a.state.RSA; len(key.P) > 0 {
		modulus := new(big.Int).Mul(number(key.P), number(key.Q))
		rsa := decode.Group("rsa", decode.Number("bits", modulus.BitLen()), decode.Hex("modulus", modulus.Bytes()))
		if showKeys {
			rsa.Children = append(rsa.Children, decode.Hex("p", key.P), decode.Hex("q", key.Q))
		}
		group.Children = append(group.Children, rsa)
	}
	if pair, err := pki.NewSM2Pair(a.state.SM2); err == nil {
		sm2 := decode.Group("sm2", decode.Hex("public", pair.Public))
		if showKeys {
			sm2.Children = append(sm2.Children, decode.Hex("d", pair.D))
		}
		group.Children = append(group.Children, sm2)
	}
	return group
}
