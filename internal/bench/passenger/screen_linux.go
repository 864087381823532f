package passenger

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"
)

// attach gives the program a pseudo-terminal if its verdict is awaited: into a
// pipe, C and Python hold their lines back until they exit, and a validator never does.
func (s *Screen) attach(cmd *exec.Cmd) (detach func(), err error) {
	if s.hear == nil {
		return s.attachPipe(cmd)
	}
	ours, theirs, err := openPseudoTerminal()
	if err != nil {
		if ours, theirs, err = os.Pipe(); err != nil {
			return nil, err
		}
	}
	raw, err := ours.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, ours.Close(), theirs.Close())
	}
	var reading sync.Mutex
	buffer := make([]byte, 4096)
	readWaiting := func(fd uintptr) (more bool) {
		const mostReads = 64 // more than the kernel holds, so that a flood cannot keep a card waiting
		reading.Lock()
		defer reading.Unlock()
		for range mostReads {
			n, err := unix.Read(int(fd), buffer)
			if n > 0 {
				_, _ = s.Write(buffer[:n]) // it takes all
			} else if !errors.Is(err, unix.EINTR) {
				return false
			}
		}
		return true
	}
	var reader sync.WaitGroup
	reader.Go(func() {
		for open := true; open; {
			open = raw.Read(readWaiting) == nil
		}
	})
	s.setPull(func() { _ = raw.Control(func(fd uintptr) { readWaiting(fd) }) }) // it fails only after detach
	cmd.Stdout, cmd.Stderr = theirs, theirs
	return func() {
		s.catchUp()
		s.setPull(nil)
		_ = ours.Close()
		reader.Wait()
		_ = theirs.Close()
	}, nil
}

func openPseudoTerminal() (ours, theirs *os.File, err error) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, nil, err
	}
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	err = errors.Join(err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 50, Col: 250}))
	ours = os.NewFile(uintptr(fd), "pseudo-terminal")
	if err == nil {
		theirs, err = os.OpenFile("/dev/pts/"+strconv.Itoa(int(number)), os.O_RDWR|unix.O_NOCTTY, 0)
	}
	if err != nil {
		return nil, nil, errors.Join(err, ours.Close())
	}
	return ours, theirs, nil
}
