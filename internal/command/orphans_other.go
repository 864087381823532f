//go:build !linux

package command

import "os/exec"

func adopt(*exec.Cmd) {}

// EndOrphans does nothing on this system.
func EndOrphans() {}
