package subprocess

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// killedStatus is what a shell reports after SIGKILL, so that reports read the same on every system.
const killedStatus = 128 + 9

// tree is a program with all that it starts: a job, which the system kills when we close it or die.
type tree struct{ job windows.Handle }

// finished holds the jobs whose programs have ended, until EndOrphans.
var finished struct {
	sync.Mutex
	jobs []windows.Handle
}

// Shell returns the command that gives a line to the system's shell.
func Shell(line string) *exec.Cmd {
	cmd := exec.Command(cmp.Or(os.Getenv("ComSpec"), "cmd.exe"))
	// cmd.exe does not read the quoting that os/exec writes.
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: syscall.EscapeArg(cmd.Path) + ` /d /s /c "` + line + `"`}
	return cmd
}

// TempFolder makes a private folder.
func TempFolder() (string, error) { return os.MkdirTemp("", "softcos-") }

func startTree(cmd *exec.Cmd) (*tree, error) {
	job, err := newJob()
	if err != nil {
		return nil, fmt.Errorf("making a job for the program: %w", err)
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.CreationFlags |= windows.CREATE_SUSPENDED // so that it starts nothing outside the job
	if err := cmd.Start(); err != nil {
		return nil, errors.Join(err, windows.CloseHandle(job))
	}
	if err := resumeIn(job, cmd.Process.Pid); err != nil {
		_ = cmd.Process.Kill() // the first error says more
		_ = cmd.Wait()
		return nil, errors.Join(fmt.Errorf("starting the program in its job: %w", err), windows.CloseHandle(job))
	}
	return &tree{job}, nil
}

func newJob() (windows.Handle, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return 0, err
	}
	// A crash must end the program, and not wait in a dialog.
	limits := &windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION{}
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | windows.JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION
	var pinned runtime.Pinner // the call takes the address as a number
	pinned.Pin(limits)
	defer pinned.Unpin()
	address, size := uintptr(unsafe.Pointer(limits)), uint32(unsafe.Sizeof(*limits))
	if _, err := windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation, address, size); err != nil {
		return 0, errors.Join(err, windows.CloseHandle(job))
	}
	return job, nil
}

var resumeProcess = windows.NewLazySystemDLL("ntdll.dll").NewProc("NtResumeProcess")

func resumeIn(job windows.Handle, pid int) error {
	process, err := windows.OpenProcess(windows.PROCESS_SET_QUOTA|windows.PROCESS_TERMINATE|windows.PROCESS_SUSPEND_RESUME, false, uint32(pid))
	if err != nil {
		return err
	}
	defer func() { _ = windows.CloseHandle(process) }()
	if err := windows.AssignProcessToJobObject(job, process); err != nil {
		return err
	}
	if status, _, _ := resumeProcess.Call(uintptr(process)); status != 0 {
		return windows.NTStatus(status)
	}
	return nil
}

// signal passes nothing on for Ctrl-C, which the console gives to the program too. The others mean that the console is closing.
func (t *tree) signal(received os.Signal) {
	if received != os.Interrupt {
		t.kill()
	}
}

func (t *tree) kill() { _ = windows.TerminateJobObject(t.job, killedStatus) } // all may have ended

func (t *tree) release() {
	finished.Lock()
	defer finished.Unlock()
	finished.jobs = append(finished.jobs, t.job)
}

// EndOrphans kills what the programs have left.
func EndOrphans() {
	finished.Lock()
	defer finished.Unlock()
	for _, job := range finished.jobs {
		_ = windows.CloseHandle(job) // it is ours, and open
	}
	finished.jobs = nil
}

// endOf knows a crash by its exception code, which Windows makes the exit status. A plain exit(-1) is none.
func endOf(state *os.ProcessState, _ bool) End {
	const cppException, dotNetException, delphiException = 0xE06D7363, 0xE0434352, 0x0EEDFADE
	end := End{Status: state.ExitCode()}
	switch code := windows.NTStatus(end.Status); code {
	case windows.STATUS_CONTROL_C_EXIT:
	case windows.STATUS_BREAKPOINT, windows.STATUS_DATATYPE_MISALIGNMENT, windows.STATUS_FATAL_APP_EXIT,
		cppException, dotNetException, delphiException:
		end.Crashed = true
	default:
		end.Crashed = code>>16 == 0xC000
	}
	return end
}
