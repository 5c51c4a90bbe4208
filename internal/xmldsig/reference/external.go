package reference

import (
	"bytes"
	"context"
	"crypto"
	"fmt"
	"io"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// An externalCache has the caller asked once for each URI, however often a signature is replayed.
// A reference with no URI may mean something else each time, so the caller is asked for each.
type externalCache struct {
	octets  map[string][]byte
	digests map[externalKey]externalDigest
	// outcomes has every URI that has been read, with the error if that failed. Nothing that has failed is read again.
	outcomes map[string]error
	// reads bounds all that is read by a multiple of what each URI gave the first time.
	reads scan.Budget
}

type externalDigest struct {
	sum []byte
	err error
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

// readExternal calls read, which returns how many bytes it read of uri, and charges for those.
func (d *Document) readExternal(uri string, read func() (int64, error)) error {
	cache := &d.external
	err, seen := cache.outcomes[uri]
	if err != nil {
		return unresolved(uri, err)
	}
	size, err := read()
	if cache.outcomes == nil {
		cache.outcomes = map[string]error{}
		cache.reads.Ratio = d.Limits.Amplification
	}
	cache.outcomes[uri] = err
	if !seen {
		cache.reads.Grant(int(size))
	}
	if pastLimit := cache.reads.Charge(int(size)); pastLimit != nil {
		return pastLimit
	}
	if err != nil {
		return unresolved(uri, err)
	}
	return nil
}

// resolve returns all the data for uri.
func (d *Document) resolve(uri string) ([]byte, error) {
	known, seen := d.external.octets[uri]
	if seen && uri != "" {
		return known, nil
	}
	var data []byte
	err := d.readExternal(uri, func() (size int64, err error) {
		data, err = d.fetch(uri)
		return int64(len(data)), err
	})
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

// fetch returns a copy of the data, so that the caller cannot change it afterwards.
// That is never nil, so that empty data counts as found.
func (d *Document) fetch(uri string) ([]byte, error) {
	if d.Opener == nil {
		data, err := d.Resolver(d.Context, uri)
		return append([]byte{}, data...), err
	}
	content := &limit.Buffer{Limits: d.Limits, Octets: []byte{}}
	_, err := d.copyExternal(content, uri)
	return content.Octets, err
}

// externalBlock is large enough that reading costs little beside hashing.
const externalBlock = 128 << 10

func (d *Document) copyExternal(w io.Writer, uri string) (size int64, err error) {
	r, err := d.Opener(d.Context, uri)
	if err != nil {
		return 0, err
	}
	defer r.Close()
	return io.CopyBuffer(w, cancellable{d.Context, r}, make([]byte, externalBlock))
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
	digest, known := cache.digests[key]
	if !known || in.uri == "" {
		digester := c14n.Background(c14n.FlatHash(hash.New())) // so that one core reads while another hashes
		digest.err = in.copyTransformed(digestWriter{digester})
		digest.sum = digester.Sum()
		if cache.digests == nil {
			cache.digests = map[externalKey]externalDigest{}
		}
		cache.digests[key] = digest
	}
	if digest.err != nil {
		return nil, digest.err
	}
	in.streamed = &streamedData{hash, digest.sum}
	return digest.sum, nil
}

type digestWriter struct{ digester c14n.Digester }

func (w digestWriter) Write(p []byte) (int, error) { return len(p), w.digester.Write(p, nil) }

// copyTransformed writes the outside data to w, which never fails, decoded if the reference says so.
func (in *Input) copyTransformed(w io.Writer) error {
	copyTo := func(w io.Writer) error {
		return in.doc.readExternal(in.uri, func() (int64, error) { return in.doc.copyExternal(w, in.uri) })
	}
	if !in.stages[0].onlyDecodes() {
		return copyTo(w)
	}
	decoder := base64Decoder{output: w}
	if err := copyTo(&decoder); err != nil {
		return err
	}
	if err := decoder.Close(); err != nil {
		return in.notBase64(err)
	}
	return nil
}

// A streamedData is the digest that outside data had when it was checked.
type streamedData struct {
	hash crypto.Hash
	sum  []byte
}

// checkUnchanged compares that digest with the one of a later reading.
func (in *Input) checkUnchanged(sum []byte) error {
	if !bytes.Equal(sum, in.streamed.sum) {
		return fault.Unreadable(fmt.Errorf("resolving %.200q: %w", in.uri, parse.ErrChanged))
	}
	return nil
}

// copyExternalAgain is readExternalAgain with nothing held. After an error, what w has received is of no use.
func (in *Input) copyExternalAgain(w io.Writer) error {
	h := in.streamed.hash.New()
	if err := in.copyTransformed(io.MultiWriter(h, w)); err != nil {
		return err
	}
	return in.checkUnchanged(h.Sum(nil))
}

// readExternalAgain returns data that was not held, but only if it still has the digest that was checked.
func (in *Input) readExternalAgain() ([]byte, error) {
	octets, err := in.doc.fetch(in.uri)
	if err != nil {
		return nil, unresolved(in.uri, err)
	}
	if in.stages[0].onlyDecodes() {
		octets, err = in.decodeBase64(octets)
	}
	if err != nil {
		return nil, err
	}
	if err := in.checkUnchanged(algorithm.Sum(in.streamed.hash, octets)); err != nil {
		return nil, err
	}
	return octets, nil
}
