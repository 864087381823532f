//go:build !linux

package passenger

func childIsRunnable() bool { return false }
