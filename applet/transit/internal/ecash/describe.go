package ecash

import (
	"math/big"
	"strings"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/internal/emv"
	"github.com/softcos/softcos/internal/layout"
	"github.com/softcos/softcos/internal/pki"
	"github.com/softcos/softcos/iso7816"
)

// Describe implements app.Application.
func (a *Application) Describe(showKeys bool) []layout.Node {
	s, risk := a.state, a.state.Risk
	nodes := []layout.Node{
		layout.Text("pan", a.Number()), layout.Number("atc", s.ATC), layout.Number("last_online_atc", s.LastOnlineATC),
		layout.Text("sm4_cryptogram", a.folding().String()),
		layout.Group("risk",
			layout.Flag("online_pending", risk.OnlinePending), layout.Flag("issuer_authentication_failed", risk.AuthFailed),
			layout.Flag("script_failed", risk.ScriptFailed), layout.Number("script_count", risk.ScriptCount),
			layout.Flag("sda_failed", risk.SDAFailed), layout.Flag("dda_failed", risk.DDAFailed),
			layout.Number("foreign_currency_count", risk.ForeignCurrencyCount), layout.Number("foreign_country_count", risk.ForeignCountryCount),
			layout.Money("offline_total", risk.OfflineTotal)),
		a.describeLog("log", paymentLog, layout.TaggedValues), a.describeLog("load_log", loadLog, layout.CashLoadRecord),
	}
	if len(s.Proof.TC) > 0 {
		nodes = append(nodes, layout.Group("proof", layout.Number("atc", s.Proof.ATC), layout.Hex("tc", s.Proof.TC)))
	}
	if len(s.AuthData.Data) > 0 {
		nodes = append(nodes, layout.Tagged(emv.CardAuthData, s.AuthData.Data))
	}
	objects := layout.Group("objects")
	for _, object := range s.Objects {
		v, readable := a.readable(object.Tag)
		if !readable {
			v = object.Value
		}
		objects.Children = append(objects.Children, layout.Tagged(object.Tag, v))
	}
	return append(nodes, layout.Group("fci", contentOf(a.FCI())...), objects, a.describePaths(), a.describeRecords(), a.describeFiles(),
		a.env.Account.Keys.Describe(showKeys, func(kind cps.KeyType) bool { return !kind.OfPurse() }), a.describePrivateKeys(showKeys))
}

// contentOf decodes what stands inside a template.
func contentOf(template []byte) []layout.Node {
	object, _, _ := iso7816.CutTLV(template)
	return layout.TaggedObjects(object.Value)
}

func (a *Application) describeLog(key string, kind logKind, decode func(iso7816.DOL, []byte) []layout.Node) layout.Node {
	list := layout.List(key)
	if file, format := a.logFile(kind); file != nil {
		for _, record := range file.Records {
			list.Children = append(list.Children, layout.Group("record", decode(format, record)...))
		}
	}
	return list
}

func (a *Application) describePaths() layout.Node {
	list := layout.List("paths")
	for _, path := range a.state.Paths {
		list.Children = append(list.Children, layout.Group("path",
			layout.Text("name", string(path.Name)), layout.Text("suite", string(path.Suite)),
			layout.Tagged(emv.AIP, path.AIP), layout.Tagged(emv.AFL, path.AFL), layout.Byte("cryptogram_version", a.issuerData(path).Version())))
	}
	return list
}

func (a *Application) describeRecords() layout.Node {
	group := layout.Group("records")
	for _, record := range a.state.Records {
		key := cps.RecordDGI(byte(record.SFI), record.Number).String()
		group.Children = append(group.Children, layout.Group(strings.ToLower(key), contentOf(record.Data)...).Means(record.place().String()))
	}
	return group
}

func (a *Application) describeFiles() layout.Node {
	group := layout.Group("files")
	for _, file := range a.state.Files {
		if file.Write.Right == fs.Never { // a log
			continue
		}
		content := layout.List("records")
		for _, record := range file.Records {
			content.Children = append(content.Children, layout.Group("record", layout.CashExtendedRecord(file.SFI, record)...))
		}
		if file.Kind == fs.Transparent {
			content = layout.Hex("data", file.Data)
		}
		group.Children = append(group.Children, layout.Group(strings.ToLower(iso7816.Hex{file.SFI}.String()),
			layout.Text("kind", string(file.Kind)), layout.Number("capacity", max(file.Capacity, len(file.Data))), content))
	}
	return group
}

func (a *Application) describePrivateKeys(showKeys bool) layout.Node {
	group := layout.Group("private_keys")
	if key := a.state.RSA; len(key.P) > 0 {
		modulus := new(big.Int).Mul(number(key.P), number(key.Q))
		rsa := layout.Group("rsa", layout.Number("bits", modulus.BitLen()), layout.Hex("modulus", modulus.Bytes()))
		if showKeys {
			rsa.Children = append(rsa.Children, layout.Hex("p", key.P), layout.Hex("q", key.Q))
		}
		group.Children = append(group.Children, rsa)
	}
	if pair, err := pki.NewSM2Pair(a.state.SM2); err == nil {
		sm2 := layout.Group("sm2", layout.Hex("public", pair.Public))
		if showKeys {
			sm2.Children = append(sm2.Children, layout.Hex("d", pair.D))
		}
		group.Children = append(group.Children, sm2)
	}
	return group
}
