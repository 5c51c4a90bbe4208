package reference

import (
	"crypto"
	"hash"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A flatDigest is a standard DigestMethod: a plain hash of the octets.
type flatDigest crypto.Hash

func (d flatDigest) Algorithm() string { return algorithm.DigestURI(crypto.Hash(d)) }

func (d flatDigest) Digest(in *Input, element *etree.Element) (func() ([]byte, error), error) {
	hash := crypto.Hash(d)
	if err := certs.CheckHash(hash, in.doc.AllowWeak); err != nil {
		return nil, err
	}
	if err := syntax.NoParameters(element); err != nil {
		return nil, err
	}
	switch {
	case in.streamsExternal():
		return func() ([]byte, error) { return in.digestExternal(hash) }, nil
	case !in.streamsNodes():
		return in.Sum(hash.New()), nil
	}
	spec := in.spec(in.keep)
	spec.Hash = hash
	in.job = in.doc.Scanner.Job(in.query, spec) // equal references share this job
	return func() ([]byte, error) {
		if _, err := in.findTarget(); err != nil {
			return nil, err
		}
		return in.job.Sum, nil
	}, nil
}

// readsDocumentOnce reports whether the octets come straight from the pass over the document.
func (in *Input) readsDocumentOnce() bool {
	return in.match != nil && len(in.stages) == 1 && !in.stages[0].needsTree
}

// streamsNodes reports whether canonical XML goes to the digest on the pass, with nothing held.
func (in *Input) streamsNodes() bool {
	return in.readsDocumentOnce() && len(in.stages[0].rewrites) == 0
}

// streamsBase64 reports whether decoded text goes to the digest on the pass, with nothing held.
func (in *Input) streamsBase64() bool { return in.readsDocumentOnce() && in.stages[0].onlyDecodes() }

func (s *stage) onlyDecodes() bool { return len(s.rewrites) == 1 && s.rewrites[0].isBase64 }

// Sum has the data written to h, and returns the function that gives h's value once the scanner has run.
func (in *Input) Sum(h hash.Hash) func() ([]byte, error) {
	switch {
	case in.doc.prefetching:
		return nil // no authenticated reference could share the work
	case in.streamsNodes():
		return in.streamedSum(h)
	case in.streamsBase64():
		return in.decodedSum(h)
	}
	return in.bufferedSum(h)
}

func (in *Input) streamedSum(h hash.Hash) func() ([]byte, error) {
	in.job = in.doc.Scanner.Add(in.query, &scan.Job{Spec: in.spec(in.keep), Output: h})
	return func() ([]byte, error) {
		if _, err := in.findTarget(); err != nil {
			return nil, err
		}
		return h.Sum(nil), nil
	}
}

func (in *Input) decodedSum(h hash.Hash) func() ([]byte, error) {
	decoder := &base64Decoder{output: h}
	in.job = in.doc.Scanner.Add(in.query, &scan.Job{Spec: in.spec(in.keep), Output: decoder})
	return func() ([]byte, error) {
		if _, err := in.findTarget(); err != nil {
			return nil, err
		}
		if err := decoder.Close(); err != nil {
			return nil, in.notBase64(err)
		}
		in.noteDecoded(decoder.length)
		return h.Sum(nil), nil
	}
}

func (in *Input) bufferedSum(h hash.Hash) func() ([]byte, error) {
	if in.match != nil && !in.stages[0].needsTree {
		in.job = in.doc.Scanner.Job(in.query, in.spec(in.doc.Limits.ContentBytes))
	}
	used := false // a plug-in may have written to h beforehand, so it is reset only for a second call
	return func() ([]byte, error) {
		octets, err := in.runStages()
		if err != nil {
			return nil, err
		}
		in.octets = octets
		if used {
			h.Reset()
		}
		used = true
		h.Write(octets)
		return h.Sum(nil), in.doc.Scanner.Budget.Charge(len(octets))
	}
}
