package main

import (
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/xmlcsr/xmlcsr/internal/fault"
)

const (
	spoolAbove   = 2 << 20   // a pipe's content beyond this goes to a temporary file
	maxHeld      = 256 << 20 // of a pipe's content that may not go to one
	maxSmallFile = 16 << 20  // for keys, certificates and passwords; a bundle of every public CA is under 1 MiB
)

// A source is a document that can be read more than once.
type source struct {
	name string
	data io.ReaderAt
	size int64
	done func()
}

// ReadAt names the file in its errors.
func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.data.ReadAt(p, offset)
	if err != nil && err != io.EOF {
		err = fault.Unreadable(cannot("read", s.name, err))
	}
	return n, err
}

// claimStdin checks that "-" stands at most once among all the files of a run.
func (a *app) claimStdin(names ...string) error {
	for _, name := range names {
		if name == "-" && a.stdinTaken {
			return usage("standard input (-) can be read only once")
		}
		a.stdinTaken = a.stdinTaken || name == "-"
	}
	return nil
}

func (a *app) openFile(name string) (f *os.File, done func(), err error) {
	if name == "-" {
		return a.stdin, func() {}, nil
	}
	if f, err = os.Open(name); err != nil {
		return nil, nil, cannot("read", name, err)
	}
	return f, func() { f.Close() }, nil
}

// open returns a regular file as it is, and a copy of anything else. The caller has claimed standard input.
func (a *app) open(name string) (*source, error) {
	f, done, err := a.openFile(name)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		if start, err := f.Seek(0, io.SeekCurrent); err == nil { // a script may have read some of standard input
			size := max(info.Size()-start, 0)
			return &source{name, io.NewSectionReader(f, start, size), size, done}, nil
		}
	}
	defer done()
	most := spoolAbove
	if a.neverSpool {
		most = maxHeld
	}
	head, err := io.ReadAll(io.LimitReader(f, int64(most)))
	if err != nil {
		return nil, cannot("read", name, err)
	}
	if len(head) < most {
		return &source{name, bytes.NewReader(head), int64(len(head)), func() {}}, nil
	}
	if a.neverSpool {
		return nil, trouble("it is too large to hold in memory, and its secrets may not go to a temporary file").in(name).
			try("name a regular file")
	}
	return spool(name, io.MultiReader(bytes.NewReader(head), f))
}

func spool(name string, r io.Reader) (*source, error) {
	fail := func(err error) error {
		return cannot("copy it to a temporary file", name, err).
			try("name a regular file, or set TMPDIR to a folder with room")
	}
	var f *os.File
	removal, err := undoable(func() (_ func(), err error) {
		if f, err = os.CreateTemp("", "xmlcsr-"); err != nil {
			return nil, err
		}
		unlinked := os.Remove(f.Name()) == nil // where the system allows it, even a crash leaves nothing
		return func() {
			f.Close()
			if !unlinked {
				os.Remove(f.Name())
			}
		}, nil
	})
	if err != nil {
		return nil, fail(err)
	}
	size, err := io.Copy(f, r)
	if err != nil {
		removal.run()
		return nil, fail(err)
	}
	return &source{name, f, size, removal.run}, nil
}

// readFile returns the content of a file named by a flag, of at most limit bytes. It is never nil.
func (a *app) readFile(name string, limit int64) ([]byte, error) {
	if err := a.claimStdin(name); err != nil {
		return nil, err
	}
	f, done, err := a.openFile(name)
	if err != nil {
		return nil, err
	}
	defer done()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err == nil && int64(len(data)) > limit {
		err = errors.New("it is too large for what the flag expects")
	}
	if err != nil {
		return nil, cannot("read", name, err)
	}
	return data, nil
}
