// Package isolated tests the built program inside namespaces of its own, where
// the system's pcscd can run and disks can fill up or turn read-only.
package isolated
