package passenger

import (
	"bytes"
	"os"
	"path/filepath"
)

// childIsRunnable reports whether any process that softcos has started, or one of theirs, wants a processor.
func childIsRunnable() bool { return runnableBelow("self") }

func runnableBelow(pid string) bool {
	lists, _ := filepath.Glob("/proc/" + pid + "/task/*/children") // the pattern is well-formed
	for _, list := range lists {
		children, _ := os.ReadFile(list) // the thread may have ended
		for child := range bytes.FieldsSeq(children) {
			if runnable(string(child)) || runnableBelow(string(child)) {
				return true
			}
		}
	}
	return false
}

func runnable(pid string) bool {
	threads, _ := filepath.Glob("/proc/" + pid + "/task/*/stat")
	for _, thread := range threads {
		stat, _ := os.ReadFile(thread)
		if bytes.HasPrefix(stat[bytes.LastIndexByte(stat, ')')+1:], []byte(" R")) { // the state follows the name in brackets
			return true
		}
	}
	return false
}
