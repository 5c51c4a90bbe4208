package main

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"

	"github.com/xmlcsr/xmlcsr/dsig"
)

// An openReport is the JSON of open, apart from its parts. It is an interface: see docs/command.md.
type openReport struct {
	File   string       `json:"file"`
	Valid  bool         `json:"valid"`
	Causes []dsig.Cause `json:"causes"`
	Errors []problem    `json:"errors"`
	Hidden []string     `json:"hidden,omitempty"`
}

// A partReport is the JSON of one part, apart from its content.
type partReport struct {
	Path    string          `json:"path"`
	Signers []*signerReport `json:"signers"`
}

// otherFields returns an object's JSON without its opening brace, to follow a field that has been streamed.
func otherFields[T openReport | partReport](object T) []byte { return encodeJSON(object)[1:] }

func (r openReport) writeRefusal(w io.Writer) error {
	_, err := io.WriteString(w, `{"parts":[],`+string(otherFields(r))+"\n")
	return err
}

// writeOpenedJSON streams the content. The writer keeps its first error, and returns it from each later call.
func writeOpenedJSON(w *bufio.Writer, file string, content *dsig.Content, text bool) error {
	_, _ = w.WriteString(`{"parts":[`)
	body := &jsonString{w: w, before: `{"content":"`}
	signers := map[*dsig.Signature]*signerReport{}
	err := content.Copy(body, dsig.CopyOptions{Text: text, After: func(part dsig.Part) error {
		report := partReport{Path: part.Path}
		for _, s := range part.Signatures {
			if signers[s] == nil {
				signers[s] = newSignerReport(s)
			}
			report.Signers = append(report.Signers, signers[s])
		}
		_, _ = w.WriteString(body.before + `",`)
		body.before = `,{"content":"`
		_, err := w.Write(otherFields(report))
		return err
	}})
	if err != nil {
		return err
	}
	valid := openReport{File: file, Valid: true, Causes: []dsig.Cause{}, Errors: []problem{}, Hidden: content.Hidden()}
	_, err = w.WriteString("]," + string(otherFields(valid)) + "\n")
	return err
}

// A jsonString escapes what is written to it, as the inside of a JSON string.
type jsonString struct {
	w       *bufio.Writer
	before  string // goes out ahead of the next piece
	pending []byte // the start of a character
}

func (s *jsonString) Write(p []byte) (int, error) {
	s.pending = append(s.pending, p...)
	end := wholeCharacters(string(s.pending))
	quoted := encodeJSON(string(s.pending[:end]))
	s.pending = bytes.Clone(s.pending[end:])
	_, _ = s.w.WriteString(s.before)
	s.before = ""
	_, err := s.w.Write(quoted[1 : len(quoted)-1])
	return len(p), err
}

// wholeCharacters returns the length of text without a last character that is cut short.
func wholeCharacters(text string) int {
	for i := max(len(text)-utf8.UTFMax+1, 0); i < len(text); i++ {
		if !utf8.FullRuneInString(text[i:]) {
			return i
		}
	}
	return len(text)
}
