package subprocess

import "golang.org/x/sys/unix"

func processes() (all []process) {
	listed, _ := unix.SysctlKinfoProcSlice("kern.proc.all") // without it only the program itself is known
	for i := range listed {
		all = append(all, process{int(listed[i].Proc.P_pid), int(listed[i].Eproc.Ppid)})
	}
	return all
}

func environmentOf(pid int) []byte {
	argumentsAndEnvironment, _ := unix.SysctlRaw("kern.procargs2", pid) // another user's is none of ours
	return argumentsAndEnvironment
}
