package main

import (
	"errors"
	"io"
	"os"
	"runtime"
	"strings"

	"golang.org/x/term"

	"github.com/xmlcsr/xmlcsr/internal/printable"
)

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// A screen shows a document on a terminal, keeping its lines and tabs and escaping other controls.
type screen struct {
	w       io.Writer
	pending string // the start of a character or of a CRLF
	midLine bool
}

func (s *screen) Write(p []byte) (int, error) {
	text := s.pending + string(p)
	end := min(len(strings.TrimSuffix(text, "\r")), wholeCharacters(text))
	s.pending = text[end:]
	return len(p), s.show(text[:end])
}

func (s *screen) show(text string) error {
	var b strings.Builder
	for text = strings.ReplaceAll(text, "\r\n", "\n"); text != ""; {
		i := strings.IndexAny(text, "\n\t")
		s.midLine = i < 0 || text[i] == '\t'
		if i < 0 {
			b.WriteString(printable.Escape(text))
			break
		}
		b.WriteString(printable.Escape(text[:i]) + text[i:i+1])
		text = text[i+1:]
	}
	_, err := io.WriteString(s.w, b.String())
	return err
}

// Close ends the last line.
func (s *screen) Close() error {
	if s.midLine || s.pending != "" {
		return s.show(s.pending + "\n")
	}
	return nil
}

var errNoTerminal = errors.New("there is no terminal")

// askSecret prompts on the controlling terminal, so it works while standard input is a document.
func askSecret(prompt string) ([]byte, error) {
	inName, outName := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		inName, outName = "CONIN$", "CONOUT$"
	}
	in, err := os.OpenFile(inName, os.O_RDWR, 0)
	if err != nil {
		return nil, errNoTerminal
	}
	defer in.Close()
	out, err := os.OpenFile(outName, os.O_WRONLY, 0)
	if err != nil {
		return nil, errNoTerminal
	}
	defer out.Close()
	fd := int(in.Fd())
	restore, err := undoable(func() (func(), error) {
		state, err := term.GetState(fd)
		return func() {
			_ = term.Restore(fd, state)
			_, _ = io.WriteString(out, "\n")
		}, err
	})
	if err != nil {
		return nil, errNoTerminal
	}
	defer restore.run()
	if _, err := io.WriteString(out, printable.Escape(prompt)); err != nil {
		return nil, err
	}
	return term.ReadPassword(fd)
}
