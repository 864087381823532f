package atomicfile

import (
	"errors"
	"runtime"
	"syscall"
	"time"
)

// patience is how long a rename waits in all. A card's answer waits with it.
const patience = 2 * time.Second

// whileBusy repeats an operation for as long as another program's hold on the file refuses it.
func whileBusy(isBusy func(error) bool, sleep func(time.Duration), operation func() error) error {
	const longestPause = 100 * time.Millisecond
	err := operation()
	for pause, waited := time.Millisecond, time.Duration(0); isBusy(err) && waited < patience; pause = min(2*pause, longestPause) {
		sleep(pause)
		waited += pause
		err = operation()
	}
	return err
}

// isBusy tells Windows's refusals to rename a file that a reader or a virus scanner has open.
func isBusy(err error) bool {
	const accessDenied, sharingViolation, lockViolation = 5, 32, 33
	code, _ := errors.AsType[syscall.Errno](err)
	return runtime.GOOS == "windows" && (code == accessDenied || code == sharingViolation || code == lockViolation)
}
