package exam

import "testing"

func TestOneRowCannotHideAnother(t *testing.T) {
	defer func() {
		if got := recover(); got != "exam: two rows have the name reads" {
			t.Errorf("joining a second check named reads gave %v", got)
		}
	}()
	join(table(), vocabulary{checks: map[string]check{"reads": reaches}})
}
