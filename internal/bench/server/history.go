package server

import (
	"cmp"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

// transaction is one row of a user card's history, gathered from its logs.
type transaction struct {
	Time        string `json:"time"` // by the terminal's clock
	Application string `json:"application,omitempty"`
	Kind        string `json:"kind"`
	Trade       string `json:"trade,omitempty"`
	AmountFen   int64  `json:"amount_fen"`
	// Sign is 1 for money that came onto the card, -1 for money that left it, and else 0.
	Sign int `json:"sign"`

	counter string // of electronic cash
	isTrip  bool
}

// The signs of the transaction types: the purse's, and tag 9C of electronic cash.
var (
	purseSigns = map[string]int{"02": 1, "03": -1, "06": -1, "09": -1}
	cashSigns  = map[string]int{"00": -1, "01": -1, "60": 1}
)

// historyOf merges a card's logs, newest first. What stands in two of them is one row.
func historyOf(card []decode.Node, in language.Language) []transaction {
	var history []transaction
	for _, record := range usedRecords(card, "purse.log") {
		history = append(history, transaction{
			Time: record.at("time").Value, Application: "purse", Kind: record.word("type"),
			AmountFen: record.at("amount").Number, Sign: purseSigns[record.at("type").Value],
		})
	}
	for _, record := range usedRecords(card, "cash.log") {
		history = append(history, record.cashPayment())
	}
	for _, record := range usedRecords(card, "cash.load_log") {
		history = withLoad(history, record)
	}
	for _, record := range usedRecords(card, "trips") {
		history = withTrip(history, record)
	}
	slices.SortStableFunc(history, func(a, b transaction) int { return strings.Compare(b.Time, a.Time) })
	for i, row := range history {
		history[i].Kind, history[i].Trade = in.Terms(row.Kind), in.Terms(row.Trade)
	}
	return history
}

// withLoad takes the amount from the balances, which a load log always has.
func withLoad(history []transaction, record logRecord) []transaction {
	load, change := record.cashPayment(), record.at("new_balance").Number-record.at("old_balance").Number
	load.Kind, load.AmountFen, load.Sign = "top-up", max(change, -change), cmp.Compare(change, 0)
	logged := func(row transaction) bool {
		return row.Application == load.Application && row.counter == load.counter && row.Time == load.Time && row.Sign == 1 && row.AmountFen == change
	}
	if slices.ContainsFunc(history, logged) {
		return history
	}
	return append(history, load)
}

// withTrip gives a trip the row of the payment with its time and amount, if that is still logged.
func withTrip(history []transaction, record logRecord) []transaction {
	trip := transaction{
		Time: record.at("time").Value, Kind: record.word("kind"), Trade: record.at("trade").Meaning,
		AmountFen: record.at("amount").Number, Sign: -1, isTrip: true,
	}
	paid := slices.IndexFunc(history, func(row transaction) bool {
		return !row.isTrip && row.Sign == -1 && row.Time == trip.Time && row.AmountFen == trip.AmountFen
	})
	if paid < 0 {
		return append(history, trip)
	}
	trip.Application = history[paid].Application
	history[paid] = trip
	return history
}

// logRecord is the decoded fields of one record.
type logRecord []decode.Node

// usedRecords leaves out the slots that an issuer filled with 00 or FF, and records of an unknown layout.
func usedRecords(card []decode.Node, path string) (used []logRecord) {
	log, _ := decode.Find(card, path)
	for _, child := range log.Children {
		record := logRecord(child.Children)
		hasMoney := slices.ContainsFunc(record, func(field decode.Node) bool { return field.Kind == decode.KindMoney })
		isZero := !slices.ContainsFunc(record, func(field decode.Node) bool { return strings.Trim(field.Value, "0.") != "" })
		if hasMoney && !isZero && !strings.HasPrefix(record.at("time").Value, "FFFF") {
			used = append(used, record)
		}
	}
	return used
}

// at returns the zero Node for a field that the log's format lacks.
func (r logRecord) at(key string) decode.Node {
	field, _ := decode.Find(r, key)
	return field
}

func (r logRecord) word(key string) string { return cmp.Or(r.at(key).Meaning, r.at(key).Value) }

func (r logRecord) cashPayment() transaction {
	clock := r.at("time_9f21").Value
	if len(clock) == len("hhmmss") {
		clock = clock[:2] + ":" + clock[2:4] + ":" + clock[4:]
	}
	return transaction{
		Time: strings.TrimSpace(r.at("date_9a").Value + " " + clock), Application: "cash", Kind: r.word("type_9c"),
		AmountFen: r.at("amount_9f02").Number, Sign: cashSigns[r.at("type_9c").Value], counter: r.at("atc_9f36").Value,
	}
}
