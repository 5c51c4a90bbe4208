package reference

import (
	"bytes"
	"context"
	"crypto"
	"fmt"
	"io"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// An externalCache has the caller asked once for each URI, however often a signature is replayed.
// A reference with no URI may mean something else each time, so the caller is asked for each.
type externalCache struct {
	octets  map[string][]byte
	digests map[externalKey][]byte
}

type externalKey struct {
	uri     string
	hash    crypto.Hash
	decoded bool // through the base64 transform
}

// useExternal makes the data that the caller supplies the reference's input.
func (in *Input) useExternal(r *syntax.Reference) error {
	if in.doc.Resolver != nil || in.doc.Opener != nil {
		in.stages[0].serialised = true
		return nil
	}
	err := fault.New(fault.Unsupported, "a reference has no URI, so only the application knows what it means")
	if r.HasURI {
		err = fault.New(fault.Unsupported,
			"the reference %.200q points outside the document, and nothing is ever fetched", r.URI)
	}
	return fault.WithRemedy(err, fault.SupplyData)
}

func unresolved(uri string, err error) error {
	return fault.Classify(fmt.Errorf("resolving %.200q: %w", uri, err), fault.Missing)
}

// resolve returns all the data for uri.
func (d *Document) resolve(uri string) ([]byte, error) {
	known, seen := d.external.octets[uri]
	if seen && uri != "" {
		return known, nil
	}
	data, err := d.fetch(uri)
	if err != nil {
		return nil, err
	}
	if seen && bytes.Equal(data, known) {
		return known, nil
	}
	if d.external.octets == nil {
		d.external.octets = map[string][]byte{}
	}
	d.external.octets[uri] = data
	d.Scanner.Budget.Grant(len(data))
	return data, nil
}

// fetch returns a copy of the data, which the caller cannot change afterwards.
func (d *Document) fetch(uri string) ([]byte, error) {
	if d.Opener == nil {
		data, err := d.Resolver(d.Context, uri)
		if err != nil {
			return nil, unresolved(uri, err)
		}
		return bytes.Clone(data), nil
	}
	content := boundedBuffer{doc: d}
	if err := d.copyExternal(&content, uri); err != nil {
		return nil, err
	}
	return content.octets.Bytes(), nil
}

// A boundedBuffer holds octets up to the limit ContentBytes.
type boundedBuffer struct {
	doc    *Document
	octets bytes.Buffer
}

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if len(p) > b.doc.Limits.ContentBytes-b.octets.Len() {
		return 0, b.doc.Limits.PastContentBytes()
	}
	return b.octets.Write(p)
}

// externalBlock is large enough that reading costs little beside hashing.
const externalBlock = 128 << 10

func (d *Document) copyExternal(w io.Writer, uri string) error {
	r, err := d.Opener(d.Context, uri)
	if err != nil {
		return unresolved(uri, err)
	}
	defer r.Close()
	if _, err := io.CopyBuffer(w, cancellable{d.Context, r}, make([]byte, externalBlock)); err != nil {
		return unresolved(uri, err)
	}
	return nil
}

type cancellable struct {
	ctx context.Context
	r   io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}

// streamsExternal reports whether outside data can go to the digest with nothing held.
func (in *Input) streamsExternal() bool {
	first := &in.stages[0]
	plain := len(in.stages) == 1 && (len(first.rewrites) == 0 || first.onlyDecodes())
	return in.match == nil && in.doc.Opener != nil && plain
}

func (in *Input) digestExternal(hash crypto.Hash) ([]byte, error) {
	cache := &in.doc.external
	key := externalKey{uri: in.uri, hash: hash, decoded: in.stages[0].onlyDecodes()}
	sum := cache.digests[key]
	if sum == nil || in.uri == "" {
		digester := c14n.Background(c14n.FlatHash(hash.New())) // so that one core reads while another hashes
		err := in.copyTransformed(digestWriter{digester})
		sum = digester.Sum()
		if err != nil {
			return nil, err
		}
		if cache.digests == nil {
			cache.digests = map[externalKey][]byte{}
		}
		cache.digests[key] = sum
	}
	in.reading = func() ([]byte, error) { return in.readExternalAgain(hash, sum) }
	return sum, nil
}

type digestWriter struct{ digester c14n.Digester }

func (w digestWriter) Write(p []byte) (int, error) { return len(p), w.digester.Write(p, nil) }

// copyTransformed writes the outside data to w, which never fails, decoded if the reference says so.
func (in *Input) copyTransformed(w io.Writer) error {
	if !in.stages[0].onlyDecodes() {
		return in.doc.copyExternal(w, in.uri)
	}
	decoder := base64Decoder{output: w}
	if err := in.doc.copyExternal(&decoder, in.uri); err != nil {
		return err
	}
	if err := decoder.Close(); err != nil {
		return in.notBase64(err)
	}
	return nil
}

// readExternalAgain returns data that was not held, but only if it still has the digest that was checked.
func (in *Input) readExternalAgain(hash crypto.Hash, sum []byte) ([]byte, error) {
	octets, err := in.doc.fetch(in.uri)
	if err == nil && in.stages[0].onlyDecodes() {
		octets, err = in.decodeBase64(octets)
	}
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(algorithm.Sum(hash, octets), sum) {
		return nil, fault.Unreadable(fmt.Errorf("resolving %.200q: %w", in.uri, parse.ErrChanged))
	}
	return octets, nil
}
