package slot

import "github.com/softcos/softcos/iso7816"

// answers remembers a card's latest answer to each instruction, for replays. An
// answer that GET RESPONSE fetched is kept in its parts, and replayed in them.
type answers struct {
	latest    map[byte][][]byte
	fetching  bool     // the card's latest answer was 61xx
	fetchedBy byte     // the instruction of the command that got it
	replaying [][]byte // the parts that a replay has yet to send
}

func (a *answers) has(apdu []byte) bool { return len(apdu) > 1 && a.latest[apdu[1]] != nil }

func (a *answers) interrupt() { a.fetching, a.replaying = false, nil }

// pass notes the card's answer, and returns the earlier one that goes in its place, if any.
func (a *answers) pass(apdu, answer []byte, replay bool) (earlier []byte) {
	const moreData, wrongLe = 0x61, 0x6C
	if len(apdu) < 2 {
		a.interrupt()
		return nil
	}
	ins, sw1 := apdu[1], answer[len(answer)-2]
	if ins != iso7816.InsGetResponse {
		a.interrupt()
	}
	if replay {
		a.replaying = a.latest[ins]
	}
	if len(a.replaying) > 0 {
		earlier, a.replaying = a.replaying[0], a.replaying[1:]
	}
	if sw1 == wrongLe { // the answer is still to come
		return earlier
	}
	if a.latest == nil {
		a.latest = map[byte][][]byte{}
	}
	if a.latest[ins] = [][]byte{answer}; a.fetching && a.fetchedBy != ins {
		a.latest[a.fetchedBy] = append(a.latest[a.fetchedBy], answer)
	} else {
		a.fetchedBy = ins
	}
	a.fetching = sw1 == moreData
	return earlier
}
