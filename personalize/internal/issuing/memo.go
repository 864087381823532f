package issuing

import "sync/atomic"

// Memo spares the cards of one profile, as in a batch, a costly step that they
// have in common. It keeps the latest result. A nil Memo keeps nothing.
type Memo struct{ last atomic.Pointer[memoEntry] }

type memoEntry struct {
	inputs string
	result [][]byte
}

// Recall returns what compute gives. It is not called if the latest call had the same inputs.
func (m *Memo) Recall(inputs string, compute func() ([][]byte, error)) ([][]byte, error) {
	if m == nil {
		return compute()
	}
	if last := m.last.Load(); last != nil && last.inputs == inputs {
		return last.result, nil
	}
	result, err := compute()
	if err == nil {
		m.last.Store(&memoEntry{inputs, result})
	}
	return result, err
}
