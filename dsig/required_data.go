package dsig

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/url"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// requiredData is [Verifier.RequireData]. One function, find, says both which data a reference
// reads and which it signs, so the data that passes is the data that was digested.
type requiredData struct {
	targets []Target
	// isAll means that there is one target and no other source, so that a reference with no URI can only mean that.
	isAll bool
}

func (d requiredData) requirement() *verify.Requirement {
	return &verify.Requirement{Configure: d.supply, Check: d.check}
}

// find returns the index of the data that the URI of a reference to outside data names, or -1.
// It allows for signers that percent-encode more characters than the caller does, or fewer.
func (d requiredData) find(uri string) int {
	if uri == "" && d.isAll {
		return 0
	}
	name, err := url.PathUnescape(uri)
	if err != nil || uri == "" || uri[0] == '#' {
		return -1
	}
	return slices.IndexFunc(d.targets, func(t Target) bool {
		other, err := url.PathUnescape(t.URI)
		return err == nil && other == name
	})
}

// supply has the data read in preference to what the caller's Resolver or Opener gives.
func (d requiredData) supply(s *reference.Settings, _ *verify.Options) error {
	for i, t := range d.targets {
		if (t.Data == nil) == (t.Open == nil) || t.Select != "" || t.Steps != nil || d.find(t.URI) != i {
			return fault.Usage("required data needs a URI of its own outside the document, and either Data or Open: %q", t.URI)
		}
	}
	resolver, opener := s.Resolver, s.Opener
	s.Resolver = nil
	s.Opener = func(ctx context.Context, uri string) (io.ReadCloser, error) {
		switch i := d.find(uri); {
		case i >= 0 && d.targets[i].Open != nil:
			return d.targets[i].Open(ctx)
		case i >= 0:
			return io.NopCloser(bytes.NewReader(d.targets[i].Data)), nil
		case opener != nil:
			return opener(ctx, uri)
		case resolver != nil:
			data, err := resolver(ctx, uri)
			return io.NopCloser(bytes.NewReader(data)), err
		}
		err := fault.New(ErrUnsupported, "the reference %.200q points outside the document, and no data has that name", uri)
		return nil, fault.WithRemedy(err, fault.SupplyData)
	}
	return nil
}

// check refuses a document that does not sign all the data byte for byte.
// Without it, any valid signature by the same signer would pass for that of the data.
func (d requiredData) check(verdict *verify.Verdict) error {
	signed := make([]bool, len(d.targets))
	for _, s := range verdict.Signatures {
		if s.Err() != nil {
			return nil // the document stays invalid, and that error says more
		}
		for _, g := range s.Grants() {
			r := g.Reference().Syntax
			if i := d.find(r.URI); i >= 0 && g.Target() == nil && len(r.Transforms) == 0 {
				signed[i] = true
			}
		}
	}
	var unsigned []error
	for i, t := range d.targets {
		if !signed[i] {
			err := fault.New(ErrUnsigned, "no reference signs the bytes of %s under its name", t.URI)
			unsigned = append(unsigned, fault.WithRemedy(err, fault.ResolveData))
		}
	}
	return errors.Join(unsigned...)
}
