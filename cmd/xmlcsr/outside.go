package main

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
)

// An outside is data that a reference names by URI, and the file that holds it.
type outside struct{ uri, file string }

func parseOutside(s string) (outside, error) {
	// Both a URI's query and a file's name can hold "=", so the longest name that exists is meant.
	for i, c := range s {
		if c != '=' {
			continue
		}
		if _, err := os.Stat(s[i+1:]); err == nil {
			return outside{s[:i], s[i+1:]}, nil
		}
	}
	i := strings.LastIndexByte(s, '=')
	if i < 0 || i == len(s)-1 {
		return outside{}, errors.New("write URI=FILE, or =FILE for a reference that has no URI")
	}
	return outside{s[:i], s[i+1:]}, nil
}

func filesOf(list []outside) (files []string) {
	for _, o := range list {
		files = append(files, o.file)
	}
	return files
}

// openOutside returns the files by URI. They stay open until the run ends.
func (a *app) openOutside(list []outside) (map[string]*source, error) {
	sources := map[string]*source{}
	for _, o := range list {
		if other := sources[o.uri]; other != nil {
			return nil, usage("two files are given for the URI %q: %s and %s", o.uri, other.name, o.file)
		}
		if err := a.claimStdin(o.file); err != nil {
			return nil, err
		}
		src, err := a.open(o.file)
		if err != nil {
			return nil, err
		}
		a.held = append(a.held, src)
		sources[o.uri] = src
	}
	return sources, nil
}

func (a *app) release() {
	for _, src := range a.held {
		src.done()
	}
}

// stream reads s from its start. Any number of streams can be read at once.
func (s *source) stream(context.Context) (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(s, 0, s.size)), nil
}

func (a *app) outsideTargets(list []outside) (targets []dsig.Target, err error) {
	sources, err := a.openOutside(list)
	if err != nil {
		return nil, err
	}
	for _, o := range list {
		targets = append(targets, dsig.Target{URI: o.uri, Open: sources[o.uri].stream})
	}
	return targets, nil
}

// supply gives v the files of --resolve and of --detached, and has it require that the latter are signed.
func (a *app) supply(v *dsig.Verifier, resolve []outside, detached []string) error {
	required, err := byFileName(detached)
	if err != nil {
		return err
	}
	sources, err := a.openOutside(append(required, resolve...))
	if err != nil {
		return err
	}
	for _, o := range required {
		v.RequireData = append(v.RequireData, dsig.Target{URI: o.uri, Open: sources[o.uri].stream})
	}
	if len(resolve) == 0 {
		return nil
	}
	v.Opener = func(ctx context.Context, uri string) (io.ReadCloser, error) {
		if src := sources[uri]; src != nil {
			return src.stream(ctx)
		}
		err := fault.New(dsig.ErrUnsupported,
			"the reference %.200q points outside the document, and no --resolve names it", uri)
		return nil, fault.WithRemedy(err, fault.SupplyData)
	}
	return nil
}
