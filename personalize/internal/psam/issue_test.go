package psam

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// softKeyCard is a key card in software, with the test keys.
type softKeyCard struct{ lacks string }

func (softKeyCard) key(ref issuing.KeyRef) keys.Key {
	if ref.Name == issuing.PSAMTransport {
		return keys.Key{Suite: keys.TripleDES, Value: bytes.Repeat([]byte{0xFF}, 16)}
	}
	return keys.Set{}.Key(ref.Name, keys.TripleDES).Diversify(ref.Factors...)
}

func (c softKeyCard) Has(name string) bool { return name != c.lacks }

func (c softKeyCard) Export(request issuing.KeyExport) (iso7816.Command, error) {
	if !c.Has(request.Under.Name) || !c.Has(request.Key.Name) {
		return iso7816.Command{}, errors.New("the key card has no key " + c.lacks)
	}
	if request.Key.Name == issuing.PSAMTransport {
		return iso7816.Command{}, errors.New("a transport key never leaves the key card")
	}
	under := c.key(request.Under)
	cmd := iso7816.Command{CLA: request.Command[0], INS: request.Command[1], P1: request.Command[2], P2: request.Command[3]}
	wrapped := under.Wrap(slices.Concat(request.Header, c.key(request.Key).Value))
	cmd.Data = slices.Concat(wrapped, macrecipe.SecureMessaging(macrecipe.Secret{Key: under}, request.Challenge, cmd, wrapped).Sum())
	return cmd, nil
}

// issue gives the job other masters than the key card's, so that any use of them shows.
func issue(t *testing.T, source issuing.KeySource, settings ...string) (*issuing.Job, error) {
	t.Helper()
	doc, err := yamlfile.Read("../../profiles/psam.yaml")
	if err != nil {
		t.Fatal(err)
	}
	layers, profile := []yamlfile.Document{doc}, new(Profile)
	for _, setting := range settings {
		name, text, _ := strings.Cut(setting, "=")
		layers = append(layers, yamlfile.Setting(name, name, text))
	}
	for _, layer := range layers {
		if err := yamlfile.Decode(layer, profile); err != nil {
			t.Fatal(err)
		}
	}
	job := &issuing.Job{Seed: new(uint64(1)), KeyCard: source}
	for _, master := range keys.Masters() {
		if source != nil {
			job.Keys, _ = job.Keys.With(master.Name, make([]byte, 16))
		}
	}
	if err := profile.Check(); err != nil {
		t.Fatal(err)
	}
	if job.Card, err = profile.Blank(job); err != nil {
		t.Fatal(err)
	}
	return job, profile.Issue(job)
}

func TestAKeyCardGivesTheSameCardWithoutSM4OrTheTransportCode(t *testing.T) {
	settings := []string{"mother=true", "mf.keys.master.factors=serial", "applications.transit.keys.purchase.factors=issuer"}
	got, err := issue(t, softKeyCard{}, settings...)
	if err != nil {
		t.Fatal(err)
	}
	want, err := issue(t, nil, append(settings,
		"card-keys.purchase-sm=none", "card-keys.capp-sm=none", "card-keys.maintain-sm=none", "card-keys.under-transport=none")...)
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(got.Card.Image(), want.Card.Image()) {
		t.Errorf("from the key card:\n%s\nfrom the key set:\n%s", got.Card.Image(), want.Card.Image())
	}
}

func TestWhatAKeyCardCannotGive(t *testing.T) {
	for _, tt := range []struct{ lacks, setting, want string }{
		{"capp", "mother=false", "applications.transit.keys.capp: the key card has no key capp"},
		{issuing.PSAMTransport, "mother=false", "mf.keys.master: the key card has no key psam-transport"},
		{"", "card-keys.purchase=00112233445566778899AABBCCDDEEFF", "card-keys.purchase: with a key card every key comes from that card"},
		{"", "second-keys.masters.purchase=00112233445566778899AABBCCDDEEFF", "second-keys: with a key card"},
		{"", "mf.keys.master.from=psam-transport", "mf.keys.master: a transport key never leaves"},
		{"", "state=blocked", "state: a PSAM that is issued from a key card starts active"},
	} {
		if _, err := issue(t, softKeyCard{tt.lacks}, tt.setting); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s, lacking %q: got %v, want %q", tt.setting, tt.lacks, err, tt.want)
		}
	}
}
