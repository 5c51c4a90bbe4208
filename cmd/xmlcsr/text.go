package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
)

// foldAfter is the longest list that text output prints whole.
const foldAfter = 8

// fold returns the part of list to print, and how many items that leaves out.
func fold[T any](list []T) (shown []T, more int) {
	if len(list) <= foldAfter {
		return list, 0
	}
	return list[:foldAfter-2], len(list) - foldAfter + 2
}

func (r *report) printText(w io.Writer) {
	printLine(w, "%s: %s", displayName(r.File), verdict(r.Causes, r.Valid))
	told := map[problem]bool{}
	for i, s := range r.Signatures {
		printLine(w, "  signature %d, %s: %s", i+1, s.Signer.describe(), verdict(s.Causes, s.Valid))
		s.printReferences(w)
		s.Service.printText(w, "signer's")
		s.Chain.printStatuses(w)
		s.XAdES.printText(w)
		printUntold(w, "    ", s.problems, told)
		if s.XAdES.isUnchecked() && slices.Contains(s.Causes, dsig.ErrExpired) {
			printLine(w, "    hint: or, if it has a timestamp, judge it as of then: --xades T, LT or LTA, with --tsa-ca")
		}
	}
	printPaths(w, "hidden", r.Hidden)
	printPaths(w, "passed over, and not checked", r.PassedOver)
	if r.WebEncoding {
		printLine(w, "  it verifies only under the web's tables for its encoding, which xmlcsr once used; "+
			"other parsers read a few characters differently")
	}
	r.printUnsigned(w)
	printUntold(w, "  ", r.Errors, told)
}

func printPaths(w io.Writer, heading string, paths []string) {
	shown, more := fold(paths)
	for _, path := range shown {
		printLine(w, "  %s: %s", heading, path)
	}
	if more > 0 {
		printLine(w, "  and %d more; --json lists them all", more)
	}
}

// printUnsigned keeps "valid" from being read as a statement on the whole file.
func (r *report) printUnsigned(w io.Writer) {
	if len(r.Unsigned) == 0 {
		return
	}
	shown, more := fold(r.Unsigned)
	names := strings.Join(shown, ", ")
	if more > 0 {
		names += fmt.Sprintf(" and %d more", more)
	}
	if slices.Contains(shown, "/") {
		names += " (the instructions outside the root)"
	}
	printLine(w, "  not signed, apart from what is listed above: %s; xmlcsr open gives only what is signed", names)
}

func verdict(causes []dsig.Cause, valid bool) string {
	if valid {
		return "valid"
	}
	names := make([]string, len(causes))
	for i, c := range causes {
		names[i] = string(c)
	}
	return "FAILED (" + strings.Join(names, ", ") + ")"
}

func printUntold(w io.Writer, indent string, problems []problem, told map[problem]bool) {
	var untold []problem
	for _, p := range problems {
		if !told[p] {
			told[p] = true
			untold = append(untold, p)
		}
	}
	shown, more := fold(untold)
	printProblems(w, indent, shown)
	if more > 0 {
		printLine(w, "%sand %d more errors; --json lists them all", indent, more)
	}
}

func (s *signerReport) describe() string {
	switch {
	case s == nil:
		return "signer not authenticated"
	case s.Subject == "":
		return fmt.Sprintf("by the key with SHA-256 %.16s", s.KeySHA256)
	}
	return "by " + s.Subject
}

// printReferences lists what the signature vouches for; the errors speak for the rest.
func (s *signatureReport) printReferences(w io.Writer) {
	var granted, empty []referenceReport
	for _, ref := range s.References {
		switch {
		case ref.Granted && !ref.repeated:
			granted = append(granted, ref)
		case ref.Valid && ref.Empty:
			empty = append(empty, ref)
		}
	}
	shown, more := fold(slices.Concat(empty, granted))
	for _, ref := range shown {
		printLine(w, "    signs %s", ref.describe())
	}
	if more > 0 {
		printLine(w, "    and %d more; --json lists them all", more)
	}
	claimsCSR := func(ref referenceReport) bool { return ref.CSR && (ref.Granted || !ref.Valid) }
	if len(granted) > 0 && !slices.ContainsFunc(s.References, claimsCSR) {
		printLine(w, "    an ordinary signature: it binds content alone, not location, context or creation time")
	}
}

func (r *referenceReport) describe() string {
	text := r.Path
	switch {
	case r.URI == "" && r.Path == "":
		text = "outside data that has no URI"
	case r.URI == "" && strings.Count(r.Path, "/") == 1: // a profile can make it mean an element below the root
		text = "the whole document"
	case r.Path == "":
		text = "the outside data " + r.URI
	}
	if r.Empty {
		return "nothing of " + text + ": its transforms keep no node"
	}
	if r.Redacted {
		text = "what is shown of " + text
	} else if r.Partial {
		text = "only what its transforms keep of " + text
	}
	if r.Manifest {
		text += ", through a Manifest"
	}
	if !r.CSR {
		return text
	}
	text += ", bound to its location"
	if shown, more := fold(r.Context); more > 0 {
		text += fmt.Sprintf(", to %s and %d more nodes,", strings.Join(shown, ", "), more)
	} else if len(shown) > 0 {
		text += ", to " + strings.Join(shown, ", to ") + ","
	}
	return text + " and to the creation time " + r.Created
}
