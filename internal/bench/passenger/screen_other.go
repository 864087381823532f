//go:build !linux

package passenger

import "os/exec"

func (s *Screen) attach(cmd *exec.Cmd) (detach func(), err error) { return s.attachPipe(cmd) }
