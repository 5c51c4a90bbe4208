package dsig

import (
	"bytes"
	"context"
	"fmt"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
)

// settings are what every front (trees, bytes and streams; signing and
// verifying) tells the engine.
type settings struct {
	ctx        context.Context
	limits     Limits // with defaults filled in
	ids        locate.IDNames
	resolver   Resolver
	digests    []DigestMethod
	transforms []Transform

	allowDTD, allowWeak, allowWeakCSR bool
}

func (s *settings) parseOptions() parse.Options {
	return parse.Options{AllowDTD: s.allowDTD, Limits: s.limits.xml(), Context: s.ctx}
}

// An engine works on one document.
type engine struct {
	settings
	src         event.Source
	scanner     *scan.Scanner
	survey      scan.Survey
	xpathBudget xpath.Budget
	xpathTree   *xpath.Document

	signing  bool
	guessing bool // references are only hints: see guess.go
	keep     bool // hold the octets of every reference

	pin *pin

	references, failedKeys int
	signedBytes            int               // the work on all SignedInfo elements so far
	resolved               map[string][]byte // by URI
}

// A pin says which element an ordinary reference means by uri. goxmldsig's API
// is handed that element, and does not look it up.
type pin struct {
	uri     string
	ordinal int
}

// At the default Amplification, a file can tie up twice its size in memory, and a
// tree eight times the size of its text, which is less than the tree itself takes.
const memoryCost, treeMemoryCost = 32, 8

func newEngine(s settings, src event.Source) *engine {
	e := &engine{settings: s, src: src, xpathBudget: xpath.Budget{Max: s.limits.XPathWork, Ctx: s.ctx}}
	e.scanner = e.newScanner()
	e.scanner.Budget.MemoryCost = treeMemoryCost
	e.survey = scan.Survey{MaxSignatures: s.limits.Signatures, MaxBytes: s.limits.SignatureBytes}
	if doc, ok := src.(*parse.Document); ok {
		e.scanner.Budget.MemoryCost, e.survey.Copy = memoryCost, doc.Size() > 1<<20
	}
	return e
}

func (e *engine) newScanner() *scan.Scanner {
	return &scan.Scanner{Source: e.src, IDs: e.ids, Budget: &scan.Budget{Ratio: e.limits.Amplification, Context: e.ctx}}
}

// laterScanner is for reads on behalf of a Result. Their errors are marked, so
// that one which a Policy passes on is not taken for its verdict.
func (e *engine) laterScanner() *scan.Scanner {
	s := e.newScanner()
	s.Source = markedSource{s.Source}
	return s
}

type markedSource struct{ src event.Source }

func (m markedSource) Emit(h event.Handler) error {
	if err := m.src.Emit(h); err != nil {
		return readError{err}
	}
	return nil
}

// tree returns the whole document in the form that general XPath needs.
func (e *engine) tree() (_ *xpath.Document, err error) {
	if e.xpathTree == nil {
		// An element and its text take about this; refuse before building, where that tells.
		if e.scanner.Size+80*int64(e.scanner.Elements) > int64(e.limits.TreeBytes) {
			return nil, xpath.PastTreeBytes(e.limits.TreeBytes)
		}
		e.xpathTree, err = e.build(e.src)
	}
	return e.xpathTree, err
}

func (e *engine) build(src event.Source) (*xpath.Document, error) {
	b := xpath.NewBuilder(e.ids.Has, e.limits.TreeBytes)
	if err := src.Emit(b); err != nil {
		return nil, err
	}
	return b.Document(), nil
}

// canonical returns the canonical form of el, which is part of a signature, in its context.
func (e *engine) canonical(el *etree.Element, method c14n.Method) ([]byte, error) {
	limits := e.limits.xml()
	limits.Depth = limits.OrDefault().Depth + 16 // the document was held to the limit; a draft may reach past it
	// One sum for the document: the octets are all kept, and many signatures can share heavy ancestors.
	charge := func(work int) error {
		if e.signedBytes += work; e.signedBytes > e.limits.SignatureBytes/2 {
			return scan.PastSignatureBytes(e.limits.SignatureBytes)
		}
		return e.scanner.Budget.Err()
	}
	size := 0
	for at := el.Parent(); at != nil; at = at.Parent() {
		for i := range at.Attr {
			size += 32 + len(at.Attr[i].Key) + len(at.Attr[i].Value)
		}
	}
	if err := charge(size); err != nil {
		return nil, err
	}
	var out bytes.Buffer // it doubles, where append would leave five times its size as garbage
	err := c14n.Copy(c14n.To{W: &out}, tree.Subtree{Element: el, Limits: limits}, c14n.Options{Method: method, Charge: charge})
	return orNothing(out.Bytes(), err)
}

// reread builds the tree of canonical octets.
func (e *engine) reread(octets []byte) (*etree.Element, error) {
	opts := e.parseOptions()
	opts.AllowDTD = false
	doc, err := tree.Read(parse.Bytes(octets, opts))
	if err != nil {
		return nil, err
	}
	return doc.Root(), nil
}

// An origin is where a list of references stands: a SignedInfo, a Manifest or csr:Bindings.
type origin struct {
	signature *scan.Signature // its Place is nil for a hint
	root      *etree.Element  // holds the references
	ordinal   int             // of root, in the document
	list      bool            // it is not the SignedInfo
	apart     bool            // it is in no signature, and signature is the one that refers to it
	ordinals  map[*etree.Element]int
}

// ordinalOf returns where el, which is in root, stands in the document.
func (o *origin) ordinalOf(el *etree.Element) int {
	if o.ordinals == nil {
		o.ordinals = map[*etree.Element]int{}
		var number func(*etree.Element)
		number = func(at *etree.Element) {
			n := len(o.ordinals)
			o.ordinals[at] = o.ordinal + n
			for child := range at.ChildElementsSeq() {
				number(child)
			}
		}
		number(o.root)
	}
	return o.ordinals[el]
}

// plan reads a reference and asks the scanner for what its digest needs. If b
// is set, it has the locators that a new CSR reference is to bind.
func (e *engine) plan(from *origin, r *referenceParts, b *binding) (in *Input, sum func() ([]byte, error), err error) {
	in = &Input{e: e, from: from, uri: r.uri, stages: make([]stage, 1), binding: b}
	if e.keep {
		in.keep = e.limits.ContentBytes
	} else if r.kind == bindingsType || r.kind == manifestType {
		in.keep = e.limits.SignatureBytes / 4
	}
	e.references++
	if err := e.limits.countReferences(e.references); err != nil {
		return in, nil, err
	}
	if err := within(len(r.transforms), e.limits.Transforms, "Transforms", "transforms in one reference"); err != nil {
		return in, nil, err
	}
	method, err := plugged(r.method, e.digests, standardDigests)
	if err == nil {
		err = e.dereference(in, r)
	}
	for i := 0; i < len(r.transforms) && err == nil; i++ {
		var t Transform
		if t, err = plugged(r.transforms[i], e.transforms, standardTransforms); err == nil {
			err = t.Apply(in, r.transforms[i])
			in.listed = append(in.listed, t)
		}
	}
	if _, bound := method.(csrDigest); err == nil && in.binding != nil && !bound {
		err = failure(ErrMalformed, "the CRI transform needs the CSR DigestMethod")
	}
	if err == nil {
		if sum, err = method.Digest(in, r.method); sum == nil && err == nil && !e.guessing {
			err = failure(ErrUnsupported, "the DigestMethod %.200q gave no way to compute its value", method.Algorithm())
		}
	}
	return in, sum, classify(err, ErrMalformed)
}

func leavesDocument(uri string) bool { return uri != "" && uri[0] != '#' }

func (r *referenceParts) isExternal() bool { return !r.hasURI || leavesDocument(r.uri) }

func (e *engine) dereference(in *Input, r *referenceParts) (err error) {
	switch {
	case r.isExternal():
		return e.external(in, r)
	case e.pin != nil && r.uri == e.pin.uri && !isCSR(r):
		in.query = locate.At(e.pin.ordinal)
	default:
		if in.query, err = locate.ParseLocator(r.uri); err != nil {
			return err
		}
	}
	in.match = e.scanner.Find(in.query)
	return nil
}

func (e *engine) external(in *Input, r *referenceParts) error {
	if e.resolver == nil {
		err := failure(ErrUnsupported, "a reference has no URI, so only the application knows what it means")
		if r.hasURI {
			err = failure(ErrUnsupported, "the reference %.200q points outside the document, and nothing is ever fetched", r.uri)
		}
		return err.try("supply the data: --resolve URI=FILE, Resolver")
	}
	in.stages[0].serialised = true
	in.fetch = func() ([]byte, error) { return e.resolve(r.uri) }
	return nil
}

// resolve asks the caller once for each URI, however often a signature is replayed.
// A reference with no URI may mean something else each time.
func (e *engine) resolve(uri string) ([]byte, error) {
	known, seen := e.resolved[uri]
	if seen && uri != "" {
		return known, nil
	}
	data, err := e.resolver(e.ctx, uri)
	if err != nil {
		return nil, classify(fmt.Errorf("resolving %.200q: %w", uri, err), ErrMissing)
	}
	if seen && bytes.Equal(data, known) {
		return known, nil
	}
	if e.resolved == nil {
		e.resolved = map[string][]byte{}
	}
	// The copy is what the Result hands out, whatever the caller does with its buffer.
	e.resolved[uri] = bytes.Clone(data)
	e.scanner.Budget.Grant(len(data))
	return e.resolved[uri], nil
}
