package main

import (
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

// An undo reverses something that must not outlive the process, such as a
// temporary file or a terminal without echo. It also runs on a signal.
type undo struct{ action func() }

var (
	undoLock     sync.Mutex
	pendingUndos = map[*undo]bool{}
	watchSignals = sync.OnceFunc(func() {
		signals := make(chan os.Signal, 1)
		for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
			if !signal.Ignored(s) { // as under nohup
				signal.Notify(signals, s)
			}
		}
		go func() { die(<-signals) }()
	})
)

// undoable calls do and registers what it returns, with no gap for a signal between the two.
func undoable(do func() (func(), error)) (*undo, error) {
	watchSignals()
	undoLock.Lock()
	defer undoLock.Unlock()
	action, err := do()
	if err != nil {
		return nil, err
	}
	u := &undo{action}
	pendingUndos[u] = true
	return u, nil
}

// run undoes the work, unless that has been done or the work was kept.
func (u *undo) run() {
	undoLock.Lock()
	defer undoLock.Unlock()
	if pendingUndos[u] {
		delete(pendingUndos, u)
		u.action()
	}
}

// keep makes the work final.
func (u *undo) keep() {
	undoLock.Lock()
	defer undoLock.Unlock()
	delete(pendingUndos, u)
}

// die cleans up and then ends by the signal itself, so that a calling shell stops its loop.
func die(s os.Signal) {
	undoLock.Lock() // for good: nothing new may be started
	for u := range pendingUndos {
		u.action()
	}
	signal.Reset(s)
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(s) == nil {
		time.Sleep(time.Second)
	}
	os.Exit(exitInterrupted)
}

// exitInterrupted is the status that a shell reports for a command that SIGINT has ended.
const exitInterrupted = 130
