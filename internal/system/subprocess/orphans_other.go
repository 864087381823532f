//go:build !linux

package subprocess

import "os/exec"

func start(cmd *exec.Cmd) (release func(), err error) { return func() {}, cmd.Start() }

// EndOrphans does nothing on this system.
func EndOrphans() {}
