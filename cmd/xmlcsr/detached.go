package main

import (
	"context"
	"errors"
	"io"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
)

// notForDetached lists the flags that are about a document to sign, of which a detached signature has none.
var notForDetached = []string{
	"ref", "context", "cosign", "created-from", "add-id", "id-attr", "out-dir", "into", "after", "before", "enveloping",
	"policy", "role", "transform", "strip-whitespace", "allow-dtd", "profile", "redactable",
}

// byFileName gives each file the relative URI of its name, with no folder: it travels beside its signature.
func byFileName(files []string) (list []outside, err error) {
	for _, file := range files {
		if file == "-" {
			return nil, usage("standard input has no name that a detached signature could refer to").
				try("give it one: sign takes --data URI=-, and verify --resolve URI=-")
		}
		// A colon would turn the start of the name into a scheme.
		uri := strings.ReplaceAll(url.PathEscape(filepath.Base(file)), ":", "%3A")
		list = append(list, outside{uri, file})
	}
	return list, nil
}

func (s *signFlags) checkDetached(files []string) error {
	for _, name := range notForDetached {
		if s.flags.Changed(name) {
			return usage("--detached signs whole files in one signature that stands alone, and takes no --%s", name)
		}
	}
	if s.flags.Changed("mode") && s.signer.Mode != dsig.ModeStandard {
		return usage("a detached signature is a standard one: a file's bytes have no location or context to bind")
	}
	if len(files)+len(s.data) == 0 {
		return usage("sign takes at least one FILE")
	}
	return nil
}

// prepareDetached is prepareDocuments for --detached.
func (a *app) prepareDetached(ctx context.Context, files []string, s *signFlags) (write func() error, err error) {
	if err := s.checkDetached(files); err != nil {
		return nil, err
	}
	s.signer.Mode = dsig.ModeStandard
	named, err := byFileName(files)
	if err != nil {
		return nil, err
	}
	s.data = append(named, s.data...)
	if err := errors.Join(s.check(), a.refuseOverwrite(s.output, "", s.otherInputs()...)); err != nil {
		return nil, err
	}
	targets, err := a.outsideTargets(s.data)
	if err != nil {
		return nil, err
	}
	fill := func(w io.Writer) error {
		signature, err := s.signer.SignDetached(ctx, targets...)
		if err != nil {
			return err
		}
		_, err = w.Write(signature)
		return err
	}
	return func() error { return a.writeOutput(s.output, fill) }, a.readXAdES(s, nil)
}

// suggestDetached adds to the hint for a file that is not XML from its first character, and returns err.
func suggestDetached(err error) error {
	const suggestion = "to sign a file of any kind as it is, add --detached"
	e, ok := errors.AsType[*dsig.Error](err)
	if !ok || !errors.Is(err, dsig.ErrSyntax) || e.Line != 1 || e.Column != 1 || fault.RemedyOf(e) != "" {
		return err
	}
	hint := suggestion
	if e.Hint != "" {
		hint = e.Hint + "; or, " + suggestion
	}
	fault.SetHint(e, hint)
	return err
}
