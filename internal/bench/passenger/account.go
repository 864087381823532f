package passenger

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// Move is one payment or load. A debit of 0.00 is one too.
type Move struct {
	Credit bool
	Amount value.Fen // what the card gained by a credit, or lost by a debit
}

// ledger says where a card type keeps what a transaction leaves behind.
type ledger struct {
	// places are paths in the card's description. A last part that ends in * stands for each child that starts so.
	places []string
	// logs are lists whose first entry is the newest.
	logs []string
	// proof starts the command by which the card proves itself, where nothing else shows that it has.
	proof []byte
}

var ledgers = map[string]ledger{
	"transit": {
		places: []string{"state", "overdraft", "holds", "purse.state", "cash.state", "fares.*", "purse.local_records.*", "purse.file_*", "cash.files.*"},
		logs:   []string{"trips", "purse.log", "cash.log", "cash.load_log"},
	},
	"lock":    {places: []string{"state"}, proof: []byte{0x00, 0x88}},
	"psam":    {places: []string{"state"}},
	"keycard": {places: []string{"state"}},
}

// provedMark stands among the changed records for a card that has proved itself.
const provedMark = "authentication"

// kindKeys are the fields that give a record its kind. Times, counters and MACs differ from run to run.
var kindKeys = []string{"state", "status", "kind", "type", "type_9c", "valid", "lock"}

// account follows one card from the first tap of a ride to the last.
type account struct {
	card     cardsource.Card
	opening  []decode.Node
	hasMoney bool
	funds    value.Fen
	moves    []Move
	heard    int // how many of the moves the terminal has had the answer to
	proved   bool
}

func openAccount(card cardsource.Card) *account {
	a := &account{card: card, opening: Describe(card)}
	a.funds, a.hasMoney = fundsOf(a.opening)
	return a
}

// fundsOf returns the money that the purse and electronic cash share.
func fundsOf(card []decode.Node) (value.Fen, bool) {
	balance, ok := decode.Find(card, "balance")
	overdrawn, _ := decode.Find(card, "overdrawn")
	return value.Fen(balance.Number - overdrawn.Number), ok
}

// onlyReads are the instructions that move no money without an event. Decoding the card after each would be slow.
var onlyReads = []byte{
	iso7816.InsSelect, iso7816.InsReadBinary, iso7816.InsReadRecord, iso7816.InsGetResponse, iso7816.InsGetData,
	iso7816.InsGetChallenge, transitwire.InsGetBalance, transitwire.InsGetProof, transitwire.InsInitialize,
	iso7816.InsInternalAuthenticate, iso7816.InsExternalAuthenticate, transitwire.InsGetProcessingOptions, transitwire.InsReadCAPPData,
	transitwire.InsUpdateCashCache,
}

// follow notes what a command that the card has just run did to it.
func (a *account) follow(entry *trace.Entry) {
	if len(entry.Command) < 2 || entry.Refusal != nil && len(entry.Events) == 0 {
		return
	}
	if proof := ledgers[a.card.Type()].proof; proof != nil && bytes.HasPrefix(entry.Command, proof) && entry.Response != nil {
		a.proved = true
	}
	paid := slices.ContainsFunc(entry.Events, func(event chip.Event) bool { return event.Kind == chip.Debit })
	if !a.hasMoney || !paid && slices.Contains(onlyReads, entry.Command[1]) {
		return
	}
	funds, _ := fundsOf(Describe(a.card))
	if paid || funds < a.funds {
		a.moves = append(a.moves, Move{Amount: a.funds - funds})
	} else if funds > a.funds {
		a.moves = append(a.moves, Move{Credit: true, Amount: funds - a.funds})
	}
	a.funds = funds
}

// marks lists the records that differ from the opening, each with its kind.
func (a *account) marks(now []decode.Node) (marks []string) {
	book := ledgers[a.card.Type()]
	for _, place := range slices.Concat(expand(book.places, now), book.logs) {
		before, _ := decode.Find(a.opening, place)
		after, _ := decode.Find(now, place)
		if sameNode(before, after) {
			continue
		}
		if slices.Contains(book.logs, place) && len(after.Children) > 0 {
			after = after.Children[0]
		}
		if kinds := kindsOf(after); len(kinds) > 0 {
			place += " (" + strings.Join(kinds, ", ") + ")"
		}
		marks = append(marks, place)
	}
	// A card that is authorized in this ride may go on to open the lock, or not.
	if opening, _ := decode.Find(a.opening, "state"); a.proved && opening.Value == "active" {
		marks = append(marks, provedMark)
	}
	return marks
}

func expand(places []string, card []decode.Node) (paths []string) {
	for _, place := range places {
		stem, many := strings.CutSuffix(place, "*")
		if !many {
			paths = append(paths, place)
			continue
		}
		dot := strings.LastIndex(stem, ".")
		parent, _ := decode.Find(card, stem[:dot])
		for i, child := range parent.Children {
			if parent.Kind == decode.KindList {
				paths = append(paths, stem+strconv.Itoa(i+1))
			} else if strings.HasPrefix(child.Key, stem[dot+1:]) {
				paths = append(paths, stem[:dot+1]+child.Key)
			}
		}
	}
	return paths
}

func sameNode(a, b decode.Node) bool {
	return a.Value == b.Value && slices.EqualFunc(a.Children, b.Children, sameNode)
}

func kindsOf(node decode.Node) (kinds []string) {
	if node.IsLeaf() && slices.Contains(kindKeys, node.Key) {
		return []string{node.Label() + " " + node.Value}
	}
	for _, child := range node.Children {
		kinds = append(kinds, kindsOf(child)...)
	}
	return kinds
}
