package pcscd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/softcos/softcos/vpcd"
)

// Daemon is a private pcscd under a supervisor, which is this program run
// again. The supervisor ends pcscd and cleans up when we stop, however we stop.
type Daemon struct {
	// Socket is what clients need in PCSCLITE_CSOCK_NAME.
	Socket string
	// Exposed, if not nil, tells why the driver's ports are on the host's network.
	Exposed error

	plan    plan
	control *net.UnixConn
	asking  sync.Mutex
	log     log
	done    chan struct{}
}

// plan is what the supervisor must do.
type plan struct {
	Daemon, Driver, Folder string
	Features               []string // of the daemon
	Ports                  []int    // each reader entry's first port
	Isolated               bool
}

// Start runs a pcscd with that many slots, rounded up to an even number.
func Start(slots int) (*Daemon, error) {
	if slots < 1 || slots > MaxCards {
		return nil, fmt.Errorf("pcscd takes 1 to %d cards, not %d", MaxCards, slots)
	}
	daemon, daemonErr := ThisHost().FindDaemon()
	driver, driverErr := ThisHost().FindDriver()
	if err := errors.Join(daemonErr, driverErr); err != nil {
		return nil, err
	}
	job := plan{Daemon: daemon, Driver: driver, Features: featuresOf(daemon), Isolated: true}
	for entry := range (slots + 1) / 2 {
		job.Ports = append(job.Ports, firstPrivatePort+2*entry)
	}
	var refusal error
	for _, attributes := range isolations() {
		d, err := supervise(job, attributes)
		if err == nil {
			return d, nil
		}
		refusal = err
	}
	job.Isolated = false
	if err := chooseFreePorts(job.Ports); err != nil {
		return nil, err
	}
	d, err := supervise(job, &syscall.SysProcAttr{})
	if err != nil {
		return nil, err
	}
	d.Exposed = refusal
	return d, nil
}

// firstPrivatePort is below the ephemeral range, so that no card's own end takes a slot's port.
const firstPrivatePort = 20000

// isolations lists the ways to get private namespaces, best first.
func isolations() []*syscall.SysProcAttr {
	const spaces = syscall.CLONE_NEWNET | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID
	ways := []*syscall.SysProcAttr{AsNamespaceRoot(spaces)}
	if os.Geteuid() == 0 {
		ways = append(ways, &syscall.SysProcAttr{Cloneflags: spaces})
	}
	return ways
}

// AsNamespaceRoot starts a process in a new user namespace and those others.
// Only as uid 0 there does it keep its capabilities across exec.
func AsNamespaceRoot(spaces uintptr) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{
		Cloneflags:  spaces | syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
}

// chooseFreePorts finds pairs of neighbouring ports, starting from a place that differs between runs.
func chooseFreePorts(ports []int) error {
	const span, stride = 12000, MaxCards
	start := (os.Getpid()*stride + int(time.Now().UnixMicro()%span)*2) % span
	found := 0
	for step := 0; step < span && found < len(ports); step += 2 {
		if port := firstPrivatePort + (start+step)%span; isFree(port) && isFree(port+1) {
			ports[found] = port
			found++
		}
	}
	if found < len(ports) {
		return errors.New("there are no free ports for the vpcd driver")
	}
	return nil
}

func isFree(port int) bool {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	return err == nil && listener.Close() == nil
}

func supervise(job plan, attributes *syscall.SysProcAttr) (d *Daemon, err error) {
	const longestFolder = 60 // a socket's path is at most 107 bytes
	parent := os.TempDir()
	if len(parent) > longestFolder || !filepath.IsAbs(parent) {
		parent = "/tmp"
	}
	if job.Folder, err = os.MkdirTemp(parent, "softcos-"); err != nil {
		return nil, err
	}
	d = &Daemon{Socket: filepath.Join(job.Folder, socketName), plan: job, done: make(chan struct{})}
	if err := d.spawn(attributes); err != nil {
		return nil, errors.Join(err, os.RemoveAll(job.Folder))
	}
	if n, _ := d.control.Read(make([]byte, 1)); n != 1 { // the supervisor says when pcscd is started
		d.Stop()
		return nil, errors.New(d.log.String())
	}
	return d, nil
}

func (d *Daemon) spawn(attributes *syscall.SysProcAttr) error {
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: d.Socket, Net: "unix"})
	if err != nil {
		return err
	}
	listener.SetUnlinkOnClose(false)
	socket, err := listener.File()
	if err = errors.Join(err, listener.Close(), os.Chmod(d.Socket, 0o600)); err != nil {
		return err
	}
	defer closeQuietly(socket)
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	ours, theirs := os.NewFile(uintptr(pair[0]), "control"), os.NewFile(uintptr(pair[1]), "control")
	defer closeQuietly(ours)
	defer closeQuietly(theirs)
	conn, err := net.FileConn(ours)
	if err != nil {
		return err
	}
	d.control = conn.(*net.UnixConn)
	supervisor := stage(supervisorStage, d.plan)
	attributes.Setsid = true // Ctrl-C is for the user's program, which may still need its cards
	supervisor.SysProcAttr, supervisor.ExtraFiles = attributes, []*os.File{socket, theirs}
	supervisor.Stdout, supervisor.Stderr, supervisor.WaitDelay = &d.log, &d.log, time.Second
	if err := supervisor.Start(); err != nil {
		return errors.Join(fmt.Errorf("starting pcscd's supervisor: %w", err), conn.Close())
	}
	go func() {
		_ = supervisor.Wait() // the log has the cause
		close(d.done)
	}()
	return nil
}

// stage returns this program, to be run as one of RunStage's stages.
func stage(name string, job plan) *exec.Cmd {
	encoded, _ := json.Marshal(job) // plain data
	return &exec.Cmd{Path: "/proc/self/exe", Args: []string{"softcos", name}, Env: append(os.Environ(), planVariable+"="+string(encoded))}
}

func closeQuietly(file *os.File) { _ = file.Close() }

// Connect returns the way to a slot, counted from 0.
func (d *Daemon) Connect(slot int) func(context.Context) (net.Conn, error) {
	port := d.plan.Ports[slot/2] + slot%2
	if !d.plan.Isolated {
		return vpcd.Dial(fmt.Sprintf("127.0.0.1:%d", port))
	}
	return func(context.Context) (net.Conn, error) {
		socket, err := d.innerSocket()
		if err != nil {
			return nil, err
		}
		defer closeQuietly(socket)
		// The driver's backlog holds one connection, which is ours, so this does not wait.
		if err := unix.Connect(int(socket.Fd()), &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port}); err != nil {
			return nil, err
		}
		return net.FileConn(socket)
	}
}

// innerSocket has the supervisor make a TCP socket, which stays in its network namespace.
func (d *Daemon) innerSocket() (*os.File, error) {
	d.asking.Lock()
	defer d.asking.Unlock()
	if _, err := d.control.Write([]byte{0}); err != nil {
		return nil, err
	}
	rights := make([]byte, unix.CmsgSpace(4))
	_, n, _, _, err := d.control.ReadMsgUnix(make([]byte, 1), rights)
	if err != nil {
		return nil, err
	}
	messages, err := unix.ParseSocketControlMessage(rights[:n])
	if err != nil || len(messages) != 1 {
		return nil, errors.New("pcscd's supervisor sent no socket")
	}
	fds, err := unix.ParseUnixRights(&messages[0])
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fds[0]), "slot"), nil
}

// Done is closed when pcscd has ended.
func (d *Daemon) Done() <-chan struct{} { return d.done }

// Err returns what pcscd has said, as an error.
func (d *Daemon) Err() error { return fmt.Errorf("pcscd said:\n%s", d.log.String()) }

// Stop ends pcscd, and waits until nothing of it is left. It may be repeated.
func (d *Daemon) Stop() {
	_ = d.control.Close() // the supervisor ends on that
	<-d.done
	_ = os.RemoveAll(d.plan.Folder) // in case the supervisor was killed
}
