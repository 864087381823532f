package pcscd

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	planVariable    = "SOFTCOS_PCSCD_PLAN"
	supervisorStage = "--internal-pcscd-supervisor"
	daemonStage     = "--internal-pcscd-exec"

	socketName = "pcscd.comm"
	runFolder  = "/run/pcscd" // compiled into pcscd, which exits if it cannot make it

	socketFD  = 3 // where socket activation puts it
	controlFD = 4
)

// RunStage never returns if Start ran this program. Call it first in main.
func RunStage() {
	if len(os.Args) != 2 || (os.Args[1] != supervisorStage && os.Args[1] != daemonStage) {
		return
	}
	runtime.LockOSThread() // a parent-death signal belongs to a thread
	var job plan
	err := json.Unmarshal([]byte(os.Getenv(planVariable)), &job)
	if err == nil && os.Args[1] == daemonStage {
		err = job.becomeDaemon()
	} else if err == nil {
		err = job.superviseDaemon()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// configFolder is on the private tmpfs where there is one, since the driver's copies must be executable.
func (p plan) configFolder() string {
	if p.Isolated {
		return filepath.Join(runFolder, "softcos")
	}
	return p.Folder
}

func (p plan) superviseDaemon() error {
	// The folder may be hidden by the tmpfs, so it is removed through handles opened before.
	if parent, err := os.OpenRoot(filepath.Dir(p.Folder)); err == nil {
		defer func() { _ = parent.RemoveAll(filepath.Base(p.Folder)) }()
	}
	unix.CloseOnExec(controlFD)
	if err := p.prepare(); err != nil {
		return err
	}
	daemon := stage(daemonStage, p)
	daemon.ExtraFiles, daemon.Stdout, daemon.Stderr = []*os.File{os.NewFile(socketFD, socketName)}, os.Stdout, os.Stderr
	if err := daemon.Start(); err != nil {
		return err
	}
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	go func() {
		handOutSockets()
		stop <- syscall.SIGTERM
	}()
	go func() {
		<-stop
		_ = daemon.Process.Kill() // ending gently, it would delete the system daemon's pid file
	}()
	return fmt.Errorf("pcscd ended: %v", daemon.Wait()) //nolint:errorlint // nil, too, is an unwanted end
}

// handOutSockets says that we are ready, then answers each request with a socket, until the parent goes.
func handOutSockets() {
	message := make([]byte, 1)
	for err := unix.Sendmsg(controlFD, message, nil, nil, unix.MSG_NOSIGNAL); err == nil; {
		var n, socket int
		if n, err = unix.Read(controlFD, message); errors.Is(err, unix.EINTR) {
			err = nil
			continue
		} else if n <= 0 {
			return
		}
		if socket, err = unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0); err == nil {
			err = errors.Join(unix.Sendmsg(controlFD, message, unix.UnixRights(socket), nil, unix.MSG_NOSIGNAL), unix.Close(socket))
		}
	}
}

func (p plan) prepare() error {
	driver, err := os.ReadFile(p.Driver)
	if err != nil {
		return err
	}
	if p.Isolated {
		if err := Isolate(); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(runFolder, 0o755); err != nil {
		return fmt.Errorf("pcscd needs the folder %s; make it with: sudo mkdir -p %[1]s", runFolder)
	}
	if err := p.writeConfig(driver); err != nil {
		return err
	}
	return p.hideUSBDrivers()
}

// hideUSBDrivers keeps the private pcscd from claiming a real reader. Older ones, as 1.9.9, ignore the variable.
func (p plan) hideUSBDrivers() error {
	empty := filepath.Join(p.configFolder(), "no-drivers")
	if err := errors.Join(os.Mkdir(empty, 0o755), os.Setenv("PCSCLITE_HP_DROPDIR", empty)); err != nil {
		return err
	}
	if folder := p.hiddenFolder(); folder != "" {
		if err := unix.Mount(empty, folder, "", unix.MS_BIND, ""); err != nil && !errors.Is(err, unix.ENOENT) {
			return fmt.Errorf("hiding the USB drivers in %s: %w", folder, err)
		}
	}
	return nil
}

func (p plan) hiddenFolder() string {
	if !p.Isolated {
		return ""
	}
	return usbDriversOf(p.Features)
}

// Isolate gives new mount and network namespaces a private /run/pcscd and a loopback interface.
func Isolate() error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("making mounts private: %w", err)
	}
	target := runFolder
	if _, err := os.Stat(target); err != nil {
		target = filepath.Dir(runFolder)
	}
	if err := unix.Mount("tmpfs", target, "tmpfs", 0, "mode=0755"); err != nil {
		return fmt.Errorf("mounting a private %s: %w", target, err)
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	loopback, _ := unix.NewIfreq("lo") // the name is short enough
	loopback.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK)
	if err := errors.Join(unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, loopback), unix.Close(socket)); err != nil {
		return fmt.Errorf("bringing the private loopback up: %w", err)
	}
	return nil
}

// writeConfig gives each further reader entry its own copy of the driver, whose two slots are global to it.
// The first gets one too if the driver's own folder may be hidden.
func (p plan) writeConfig(driver []byte) error {
	unix.Umask(0o022) // as another user, pcscd must still read these
	folder := p.configFolder()
	if err := errors.Join(os.MkdirAll(filepath.Join(folder, "conf"), 0o755), os.Chmod(folder, 0o711)); err != nil {
		return err
	}
	var config []byte
	for i, port := range p.Ports {
		name, library := "Virtual PCD", p.Driver
		if i > 0 {
			name = fmt.Sprint(name, " ", i+1)
		}
		if i > 0 || p.hiddenFolder() != "" {
			library = filepath.Join(folder, fmt.Sprintf("libifdvpcd-%d.so", i+1))
			if err := os.WriteFile(library, driver, 0o755); err != nil {
				return err
			}
		}
		config = fmt.Appendf(config, "FRIENDLYNAME \"%s\"\nDEVICENAME /dev/null:0x%04X\nLIBPATH %s\nCHANNELID 0x%04[2]X\n\n", name, port, library)
	}
	return os.WriteFile(filepath.Join(folder, "conf", "vpcd"), config, 0o644)
}

// becomeDaemon is a stage of its own because socket activation needs the daemon's pid before it runs.
func (p plan) becomeDaemon() error {
	if !p.Isolated && os.Geteuid() == 0 {
		if err := leaveRoot(); err != nil {
			return err
		}
	}
	if err := unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0); err != nil {
		return err
	}
	args := []string{p.Daemon, "--foreground", "--config", filepath.Join(p.configFolder(), "conf")}
	// polkit would admit only users at a local console.
	if help, _ := exec.Command(p.Daemon, "--help").CombinedOutput(); bytes.Contains(help, []byte("--disable-polkit")) {
		args = append(args, "--disable-polkit")
	}
	if err := errors.Join(os.Setenv("LISTEN_FDS", "1"), os.Setenv("LISTEN_PID", strconv.Itoa(os.Getpid())), unix.SetNonblock(socketFD, false)); err != nil {
		return err
	}
	return fmt.Errorf("running %s: %w", p.Daemon, syscall.Exec(p.Daemon, args, os.Environ()))
}

// leaveRoot keeps a pcscd without a private /run from overwriting the pid file of the system's own.
func leaveRoot() error {
	const nobody = 65534
	err := errors.Join(syscall.Setgid(nobody), syscall.Setuid(nobody))
	if _, missing := os.Stat(filepath.Join(runFolder, "pcscd.pid")); err != nil && missing == nil {
		return fmt.Errorf("a pcscd run as root would overwrite the pid file of the system's, and root cannot be left: %w", err)
	}
	return nil
}
