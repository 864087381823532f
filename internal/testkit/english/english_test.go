package english

import "testing"

func TestLines(t *testing.T) {
	for line, want := range map[string]int{
		"9401: amount 1.00 exceeds the balance": 1, "文件 0015（never written）": 1, "Wrote it.": 1, "密文为 0A, not this": 1,
		`请用 "softcos exam --list" 列出`: 0, "  softcos run t-union psam -- COMMAND": 0, "  | card declined here": 0, "应为 3des 或 sm4": 0,
	} {
		if got := len(Lines(line)); got != want {
			t.Errorf("%q: %d, want %d", line, got, want)
		}
	}
}
