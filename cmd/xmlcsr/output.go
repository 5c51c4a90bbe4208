package main

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A namedWriter names the destination in its errors, and remembers the first.
type namedWriter struct {
	name string
	w    io.Writer
	err  error
}

func (n *namedWriter) Write(p []byte) (int, error) {
	if n.err != nil {
		return 0, n.err
	}
	count, err := n.w.Write(p)
	if err != nil {
		n.err = cannot("write", n.name, err)
	}
	return count, n.err
}

func isStdout(name string) bool { return name == "" || name == "-" || name == "/dev/stdout" }

// writeOutput sends what fill writes to the named file or to standard output.
// A regular file is written whole or not at all.
func (a *app) writeOutput(name string, fill func(io.Writer) error) error {
	if isStdout(name) {
		return writeStream("standard output", a.stdout, fill)
	}
	old, err := os.Stat(name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return cannot("write", name, err)
	}
	path, descriptor := followLinks(name)
	if old == nil {
		return replaceFile(name, path, nil, fill)
	}
	// Opening also shows that the user may write the file, which a rename would not ask.
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return cannot("write", name, err)
	}
	if old.Mode().IsRegular() && !descriptor {
		f.Close()
		return replaceFile(name, path, old, fill)
	}
	err = writeStream(name, f, fill)
	if closing := f.Close(); err == nil && closing != nil {
		return cannot("write", name, closing)
	}
	return err
}

func writeStream(name string, w io.Writer, fill func(io.Writer) error) error {
	if !isTerminal(w) {
		return fill(&namedWriter{name: name, w: w})
	}
	shown := &screen{w: &namedWriter{name: name, w: w}}
	return errors.Join(fill(shown), shown.Close())
}

// maxLinks is more symbolic links than any system follows for one name.
const maxLinks = 255

// followLinks returns where name leads, even if nothing is there yet, and
// whether that is a descriptor which the caller opened, such as /dev/fd/3.
func followLinks(name string) (path string, descriptor bool) {
	for range maxLinks { // os.Stat has ruled out a loop
		dir, base := filepath.Split(name)
		if resolved, err := filepath.EvalSymlinks(dir + "."); err == nil {
			dir = resolved
			name = filepath.Join(resolved, base)
		}
		if dir == "/dev/fd" || strings.HasPrefix(dir, "/proc/") && filepath.Base(dir) == "fd" {
			return name, true
		}
		target, err := os.Readlink(name)
		if err != nil {
			break
		}
		name = target
		if !filepath.IsAbs(target) {
			name = dir + string(filepath.Separator) + target // Join would fold a ".." that follows a link
		}
	}
	return name, false
}

// createNew makes a file that did not exist, and that goes again unless the undo is kept.
func createNew(path string, mode fs.FileMode) (f *os.File, removal *undo, err error) {
	removal, err = undoable(func() (_ func(), err error) {
		f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
		return func() {
			f.Close()
			os.Remove(path)
		}, err
	})
	return f, removal, err
}

func replaceFile(name, path string, old fs.FileInfo, fill func(io.Writer) error) error {
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = 0o600 // until it has the old file's owner
	}
	dir, _ := filepath.Split(path)
	f, removal, err := createNew(dir+".xmlcsr-"+rand.Text()[:12]+".tmp", mode)
	if err != nil {
		return cannot("write", name, err).
			try("its folder must exist and be writable, since the file is first written there under another name")
	}
	defer removal.run()
	if err := fill(&namedWriter{name: name, w: f}); err != nil {
		return err
	}
	if old != nil {
		keepOwner(f, old)
		err = f.Chmod(old.Mode().Perm())
	}
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return cannot("write", name, err)
	}
	removal.keep()
	return nil
}

// refuseOverwrite guards the inputs that the output would destroy for good. The policy may be "".
func (a *app) refuseOverwrite(output, policy string, inputs ...string) error {
	out, err := os.Stat(output)
	if isStdout(output) || err != nil || !out.Mode().IsRegular() {
		return nil
	}
	for _, name := range append(inputs, policy) {
		in, err := os.Stat(name)
		if name == "-" {
			in, err = a.stdin.Stat()
		}
		if err == nil && os.SameFile(in, out) {
			return usage("the output would overwrite %s", displayName(name)).try("name another file")
		}
	}
	// A Policy does not say which files it was read from, so spare any that could be one.
	if policy != "" && out.Size() <= maxSmallFile && mayBelongToPolicy(output, policy) {
		return usage("the output would overwrite %s, which holds certificates, keys or their status", output).
			try("name another file")
	}
	return nil
}
