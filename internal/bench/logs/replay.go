package logs

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// Player is a card that a log is replayed against.
type Player interface {
	iso7816.Transmitter
	Reset() error
	// Draw sets the random bytes for the next command, in the place of any that are left.
	Draw(random []byte)
}

// Difference is an answer that is not the log's.
type Difference struct {
	Line       int
	Card, Name string
	Command    iso7816.Command
	Log, Got   iso7816.Response
	Fields     []string // a sentence for each that differs
	// OtherMAC marks a MAC that the log's card took, and this one refused.
	OtherMAC bool
}

// turn is a command with the exchanges that repeat it after 6Cxx or fetch its answer.
type turn struct {
	records []Record
	joiner  trace.Joiner
	whole   trace.Whole
	ended   bool
}

// takes adds a record that belongs to the turn.
func (t *turn) takes(record Record) bool {
	const longest = 300
	cmd, err := iso7816.ParseCommand(record.Command)
	if len(t.records) > 0 {
		last := t.records[len(t.records)-1]
		repeats := t.whole.Answer.Status.SW1() == 0x6C && bytes.HasPrefix(last.Command, cmd.Header())
		if t.ended || err != nil || record.Card != last.Card || len(t.records) > longest || !repeats && !trace.Fetches(cmd) {
			return false
		}
	}
	resp, _ := iso7816.ParseResponse(record.Response)
	whole, finished := t.joiner.Add(cmd, resp)
	if whole.INS == 0 && len(t.records) > 0 {
		whole.Command = t.whole.Command
	}
	if !finished {
		whole.Answer.Status = resp.Status
	}
	if len(t.records) == 0 && trace.Fetches(cmd) {
		whole = trace.Whole{Command: cmd, Answer: resp}
	}
	t.records, t.whole = append(t.records, record), whole
	t.ended = resp.Status.SW1() != 0x61 && resp.Status.SW1() != 0x6C
	return true
}

// turns gathers records into turns. An event is a turn of its own.
type turns struct {
	each func(*turn) error
	open *turn
}

func (t *turns) add(record Record) error {
	if t.open != nil && record.Kind == trace.Exchange && t.open.takes(record) {
		return nil
	}
	if err := t.close(); err != nil {
		return err
	}
	if t.open = new(turn); record.Kind == trace.Exchange {
		t.open.takes(record)
	} else {
		t.open.records, t.open.ended = []Record{record}, true
	}
	return nil
}

func (t *turns) close() error {
	open := t.open
	if t.open = nil; open == nil {
		return nil
	}
	return t.each(open)
}

// Replay sends a log's commands to cards, with the log's randoms, and tells of each answer that differs.
// playerFor may return nil for a card that is left out.
func Replay(log io.Reader, playerFor func(card string) Player, differs func(Difference)) (Reading, error) {
	known := map[string]decode.Decoder{}
	all := turns{each: func(t *turn) error {
		first := t.records[0]
		player := playerFor(first.Card)
		if player == nil {
			return nil
		}
		key := first.Card + " " + first.Type
		if known[key] == nil {
			known[key] = decoders[first.Type]()
		}
		difference, err := t.replay(player, known[key])
		if difference != nil {
			differs(*difference)
		}
		return err
	}}
	reading, err := Read(log, all.add)
	return reading, cmp.Or(err, all.close())
}

func (t *turn) replay(player Player, decoder decode.Decoder) (*Difference, error) {
	first, want := t.records[0], t.whole.Answer
	if first.Kind != trace.Exchange {
		decoder.Reset()
		return nil, player.Reset()
	}
	player.Draw(randomOf(t.whole))
	got, same, err := t.send(player)
	logged := decoder.Decode(t.whole.Command, want)
	if err != nil || same || want.Status == 0 || (first.StatusOnly && got.Status == want.Status) {
		return nil, err
	}
	difference := &Difference{Line: first.Line, Card: first.Card, Name: cmp.Or(logged.Name, "unknown command"), Command: t.whole.Command, Log: want, Got: got}
	switch fetched := len(t.records) > 1 && first.Response[len(first.Response)-2] != 0x90; {
	case got.Status != want.Status:
		difference.Fields = []string{fmt.Sprintf("status: the log has %s, the card %s", statusText(want.Status), statusText(got.Status))}
		if difference.OtherMAC = t.whole.Done() && (trace.Whole{Answer: got}).RefusedMAC() && t.whole.INS != iso7816.InsVerify; difference.OtherMAC {
			difference.Fields = append(difference.Fields,
				"the log's card took this MAC, so its keys, number or counter are not this card's: see --keys, and \"softcos profile --from\"")
		}
	case !bytes.Equal(got.Data, want.Data):
		difference.Fields = differingFields(logged.Response, decoder.Decode(t.whole.Command, got).Response, want.Data, got.Data)
	case fetched:
		difference.Fields = []string{
			fmt.Sprintf("protocol: the same answer, but the log's card first says %X, as under T=0; see the profile field interface", first.Response),
		}
	default: // the log's library fetched the answer unseen
		return nil, nil
	}
	return difference, nil
}

// send sends the turn's commands for as long as the card answers as the log does, and returns its whole answer.
func (t *turn) send(player Player) (got iso7816.Response, same bool, err error) {
	var data []byte
	for _, record := range t.records {
		answer, err := player.Transmit(record.Command)
		if err != nil {
			return got, false, err
		}
		if len(answer) >= 2 && bytes.Equal(answer, record.Response) {
			data = append(data, answer[:len(answer)-2]...)
			continue
		}
		got, err = iso7816.Exchange(&resumed{player, answer}, record.Command)
		got.Data = slices.Concat(data, got.Data)
		return got, false, err
	}
	return t.whole.Answer, true, nil
}

// resumed is a card whose first answer has come already.
type resumed struct {
	iso7816.Transmitter
	answer []byte
}

func (r *resumed) Transmit(apdu []byte) ([]byte, error) {
	if answer := r.answer; answer != nil {
		r.answer = nil
		return answer, nil
	}
	return r.Transmitter.Transmit(apdu)
}

// randomOf returns what a card drew for its answer, where the answer shows it.
func randomOf(w trace.Whole) []byte {
	const initializeUpdateAnswer = 28 // key data (10), key information (2), counter (2), challenge (6), cryptogram (8)
	switch opening := trace.OpeningOf(w); {
	case opening != nil && opening.Answer != nil:
		return opening.Field("random")
	case w.INS == iso7816.InsGetChallenge:
		return w.Answer.Data
	case w.Is(0x80, transitwire.InsInitializeUpdate) && len(w.Answer.Data) == initializeUpdateAnswer:
		return w.Answer.Data[14:20]
	}
	return nil
}

func statusText(status iso7816.Status) string {
	return decode.Text("", status.String()).Means(status.Meaning()).Shown()
}

// leaves lists the values among nodes by their paths.
func leaves(nodes []decode.Node, prefix string, into []member) []member {
	for _, node := range nodes {
		if node.IsLeaf() {
			into = append(into, member{prefix + node.Label(), node.Shown()})
		} else {
			into = leaves(node.Children, prefix+node.Label()+" / ", into)
		}
	}
	return into
}

func differingFields(logged, got []decode.Node, loggedData, gotData []byte) (sentences []string) {
	inLog, inCard := object(leaves(logged, "", nil)), object(leaves(got, "", nil))
	for _, field := range inLog {
		if other := inCard.get(field.name); other != field.text {
			sentences = append(sentences, fmt.Sprintf("%s: the log has %s, the card %s", field.name, cmp.Or(field.text, "-"), cmp.Or(other, "-")))
		}
	}
	for _, field := range inCard {
		if !slices.ContainsFunc(inLog, func(m member) bool { return m.name == field.name }) {
			sentences = append(sentences, fmt.Sprintf("%s: the log has %s, the card %s", field.name, "-", cmp.Or(field.text, "-")))
		}
	}
	if len(sentences) == 0 || len(loggedData) != len(gotData) {
		sentences = append(sentences, fmt.Sprintf("%s: the log has %s, the card %s", "bytes",
			cmp.Or(iso7816.Hex(loggedData).String(), "-"), cmp.Or(iso7816.Hex(gotData).String(), "-")))
	}
	return sentences
}
