package lock

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
)

func (a *applet) Describe(showKeys bool) []decode.Node {
	s := a.state
	var nodes, pairs, keys []decode.Node
	if s.LifeCycle != lockwire.Blank {
		nodes = append(nodes, decode.Text("number", s.CID.String()))
	}
	for i := range s.KeyPairs {
		pairs = append(pairs, a.describePair(&s.KeyPairs[i], showKeys))
	}
	for _, key := range s.Keys {
		keys = append(keys, key.describe(showKeys))
	}
	nodes = append(nodes, decode.Text("state", s.summary()), decode.Hex("aid", s.AID), decode.AsText("label", s.Label))
	if s.Defect != "" {
		nodes = append(nodes, decode.Text("broken", string(s.Defect)))
	}
	nodes = append(nodes, lockwire.FlagFields.Decode(s.fci().Flags.Bytes())...)
	return append(nodes,
		decode.Hex("certificate_tag", s.CertificateTag.Bytes()),
		decode.List("key_pairs", pairs...),
		decode.List("keys", keys...),
		describeBuffer(s.Buffer),
	)
}

// describeBuffer leaves out the zeros at the end, but for one in an empty buffer.
func describeBuffer(buffer []byte) decode.Node {
	n := max(len(bytes.TrimRight(buffer, "\x00")), 1)
	node := decode.Hex("buffer", buffer[:n])
	if n == len(buffer) {
		return node
	}
	return node.Means(fmt.Sprintf("then zeros, to %d bytes", len(buffer)))
}

func (s *state) summary() string {
	switch {
	case s.LifeCycle == lockwire.Blank:
		return "blank"
	case slices.ContainsFunc(s.Keys, func(key storedKey) bool { return key.locked() }):
		return "locked"
	case s.LifeCycle == lockwire.Unauthorized:
		return "unauthorized"
	default:
		return "active"
	}
}

func (k *storedKey) describe(showKeys bool) decode.Node {
	key := k.Record.Cipher()
	nodes := append(lockwire.KeyHeaderFields.Decode(k.Record.Header()), decode.Hex("check_value", key.CheckValue()))
	if k.Record.Kind() != lockwire.IAK {
		nodes = append(nodes, decode.Number("tries_left", k.triesLeft()))
	}
	if showKeys {
		nodes = append(nodes, decode.Hex("value", key.Value))
	}
	return decode.Group("key", nodes...).Means(k.Record.String())
}

func (a *applet) describePair(stored *keyPair, showKeys bool) decode.Node {
	nodes := []decode.Node{lockwire.AsCAIndex("ca_index", []byte{byte(stored.Index)})}
	pair, err := a.prepare(stored)
	if err != nil { // boot has ruled it out
		return decode.Group("key_pair", nodes...).Means(err.Error())
	}
	template := pair.Public().Template()
	nodes = append(nodes, decode.Group("public_key", lockwire.PublicKeyFields(template)...))
	if showKeys {
		nodes = append(nodes, decode.Hex("private_key", stored.Private))
	}
	if stored.Certificate == nil {
		return decode.Group("key_pair", nodes...)
	}
	// Only the CA's key opens an RSA certificate, and the card knows no CA.
	ca, _ := stored.Index.TestPairs()
	content, err := ca.Public().Open(*stored.Certificate)
	certificate := []decode.Node{decode.Flag("signed_by_test_ca", err == nil)}
	if err == nil {
		certificate = append(certificate,
			decode.Text("cid", content.CID.String()),
			decode.Text("expires", content.Expires.String()),
			decode.Hex("serial", content.Serial[:]),
			decode.Flag("holds_this_key", bytes.Equal(content.Key.Template(), template)),
		)
	}
	certificate = append(certificate, decode.Hex("data", stored.Certificate.Signed))
	return decode.Group("key_pair", append(nodes, decode.Group("certificate", certificate...))...)
}
