//go:build unix && !linux

package subprocess

import (
	"maps"
	"os"
	"os/exec"
	"slices"
)

func start(cmd *exec.Cmd) (release func(), err error) { return func() {}, cmd.Start() }

func orphans() []int { return slices.Collect(maps.Keys(family(0, carries(markName+"=")))) }

func ownProgram() (string, error) { return os.Executable() }
