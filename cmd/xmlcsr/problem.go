package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/printable"
	"github.com/xmlcsr/xmlcsr/message"
)

// Exit statuses, from best to worst.
const (
	exitOK      = 0
	exitRefused = 1 // a verdict on the document
	exitTrouble = 2 // no verdict
)

// A problem is one error as the user sees it, in text or in JSON.
type problem struct {
	Cause   dsig.Cause `json:"cause"`
	Message string     `json:"message"`
	Hint    string     `json:"hint"`
	Path    string     `json:"path"`
	Line    int        `json:"line"`
	Column  int        `json:"column"`

	file  string
	usage bool
}

func (p *problem) Error() string { return p.Message }

func trouble(format string, args ...any) *problem {
	return &problem{Message: fmt.Sprintf(format, args...)}
}

// usage is trouble with the command line; its default hint points to --help.
func usage(format string, args ...any) *problem {
	return &problem{Message: fmt.Sprintf(format, args...), usage: true}
}

func (p *problem) try(hint string) *problem {
	p.Hint = hint
	return p
}

func (p *problem) in(file string) *problem {
	p.file = displayName(file)
	return p
}

func displayName(file string) string {
	if file == "-" {
		return "standard input"
	}
	return file
}

// cannot reports a failed operation on a file, without the system call's name or a temporary file's.
func cannot(verb, file string, err error) *problem {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return trouble("cannot %s: %v", verb, err).in(file)
}

// A fileError is a library's error about a file whose name the library does not know.
type fileError struct {
	file string
	error
}

func (e fileError) Unwrap() error { return e.error }

func inFile(file string, err error) error {
	if _, own := errors.AsType[*problem](err); own || err == nil {
		return err
	}
	return fileError{file, err}
}

// problemsOf lists what err holds, each once. The list is never nil.
func problemsOf(err error) []problem {
	list := []problem{}
	if p, ok := errors.AsType[*problem](err); ok {
		return append(list, *p)
	}
	where, _ := errors.AsType[fileError](err)
	file := displayName(where.file)
	seen := map[problem]bool{}
	for _, e := range dsig.Errors(err) {
		p := problem{
			Cause: e.Cause, Message: e.Message, Hint: hints.Hint(e),
			Path: e.Path, Line: e.Line, Column: e.Column, file: file,
		}
		if !seen[p] {
			seen[p] = true
			list = append(list, p)
		}
	}
	if errors.Is(err, dsig.ErrChanged) {
		return []problem{{
			Message: "the file changed while it was being read",
			Hint:    "try again once nothing is writing to it",
			file:    file,
		}}
	}
	if len(list) == 0 && err != nil {
		list = append(list, problem{Message: strings.TrimPrefix(err.Error(), "workflow: "), file: file})
	}
	return list
}

// A verdictError comes from verifying a document, so that every cause is a refusal.
type verdictError struct{ error }

func (e verdictError) Unwrap() error { return e.error }

// statusOf tells a refusal to sign from a failure to try.
func statusOf(err error) int {
	refusals := []error{
		dsig.ErrPolicy, dsig.ErrUntrusted, dsig.ErrExpired, dsig.ErrRevoked, dsig.ErrUnchecked, dsig.ErrTimestamp,
		dsig.ErrRedacted,
	}
	isRefused := slices.ContainsFunc(refusals, func(cause error) bool { return errors.Is(err, cause) })
	if _, isVerdict := errors.AsType[verdictError](err); isVerdict {
		isRefused = len(dsig.Causes(err)) > 0
	}
	isUnread := errors.Is(err, dsig.ErrSyntax) || errors.Is(err, dsig.ErrLimit)
	if isRefused && !isUnread || errors.Is(err, message.ErrAmbiguous) {
		return exitRefused
	}
	return exitTrouble
}

func printProblems(w io.Writer, indent string, list []problem) {
	for i, p := range list {
		where := p.file
		if p.Line > 0 {
			where += fmt.Sprintf(":%d", p.Line)
		}
		if p.Column > 0 {
			where += fmt.Sprintf(":%d", p.Column)
		}
		if where != "" {
			where += ": "
		}
		printLine(w, "%serror: %s%s", indent, where, p.Message)
		// Errors in a row that share a hint have it once, after the last.
		if p.Hint != "" && (i+1 == len(list) || list[i+1].Hint != p.Hint) {
			printLine(w, "%shint: %s", indent, p.Hint)
		}
	}
}

// printLine is the way by which all text is printed, so that none escapes escaping.
func printLine(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, printable.Escape(fmt.Sprintf(format, args...)))
}
