// Package reference does XML Signature's reference processing (§4.4.3.2): it
// dereferences a URI, applies the transforms, and computes the digest.
//
// The work has two steps, so that all the references of a document share one pass over
// it. [Document.Plan] reads a reference and tells the scanner what its digest needs.
// Once the scanner has run, [Input.Digest] returns the value.
//
// Signing and verifying use the same code. It says what was digested, and never what that means.
package reference

import (
	"bytes"
	"context"
	"io"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/whitespace"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// Settings are what every front tells the engine, whether it signs or verifies.
type Settings struct {
	Context context.Context
	Limits  limit.Set // with the defaults filled in
	IDs     locate.IDNames

	// At most one of these supplies data outside the document.
	Resolver func(ctx context.Context, uri string) ([]byte, error)
	Opener   func(ctx context.Context, uri string) (io.ReadCloser, error)
	// EmptyURI and NoURI, if set, select what an ordinary reference means by URI="" and by having no URI.
	EmptyURI, NoURI *locate.Selector
	// Known, if set, says what an ordinary reference means by one URI.
	Known *KnownURI
	// Records are paths of elements that were each signed as a document of their own: see records.go.
	Records []locate.Selector

	// The caller's plug-ins.
	DigestMethods []DigestMethod
	Transforms    []Transform

	AllowDTD        bool
	AllowWeak       bool
	AllowWeakCSR    bool
	StripWhitespace bool
	// WebTables reads a legacy encoding as release b74827b did.
	WebTables bool
}

// A KnownURI is one whose target the caller has in hand, so that it is not looked up.
type KnownURI struct {
	URI   string
	Means locate.Query
}

// ParseOptions returns the options under which the document is read.
func (s *Settings) ParseOptions() parse.Options {
	return parse.Options{AllowDTD: s.AllowDTD, Limits: s.Limits.XML(), Context: s.Context, WebTables: s.WebTables}
}

// WithoutCallbacks returns s without any code of the caller's.
func (s Settings) WithoutCallbacks() Settings {
	s.Resolver, s.Opener = nil, nil
	s.DigestMethods, s.Transforms = nil, nil
	return s
}

// A Document is one document under reference processing.
type Document struct {
	Settings
	// Scanner serves the references. Index has the signatures, once FindSignatures has run.
	Scanner *scan.Scanner
	Index   scan.SignatureIndex

	// Signing means that the references are being made, not verified.
	Signing bool
	// KeepOctets holds what each reference digests, so that handing it out takes no other pass.
	KeepOctets bool

	source       event.Source
	xpathBudget  xpath.Budget
	xpathTree    *xpath.Document
	prefetching  bool
	tablesDiffer bool // in data that a transform has parsed
	references   int  // planned so far
	signedBytes  int  // the work on all SignedInfo elements so far
	external     externalCache
}

const (
	// At the default Amplification, a file can tie up twice its size in memory.
	fileMemoryCost = 32
	// A tree can tie up eight times the size of its text, which is less than the tree itself takes.
	treeMemoryCost = 8
	// copyIndexAbove is the size of file from which the index would keep too many blocks of input alive.
	copyIndexAbove = 1 << 20
)

// NewDocument returns the document in src, which it does not read yet.
func NewDocument(s Settings, src event.Source) *Document {
	d := &Document{Settings: s, source: src}
	if s.StripWhitespace {
		d.source = whitespace.Stripped{Base: src, MaxBlank: s.Limits.XML().OrDefault().TokenBytes}
	}
	if s.Records != nil {
		d.source = detachedRecords{d.source, s.Records}
	}
	d.xpathBudget = xpath.Budget{Max: s.Limits.XPathWork, Ctx: s.Context}
	d.Index = scan.SignatureIndex{MaxSignatures: s.Limits.Signatures, MaxBytes: s.Limits.SignatureBytes}
	d.Index.Disclosures.Max = s.Limits.DisclosureBytes
	d.Scanner = d.NewScanner()
	d.Scanner.Budget.MemoryCost = treeMemoryCost
	if file, ok := src.(*parse.Document); ok {
		d.Scanner.Budget.MemoryCost = fileMemoryCost
		d.Index.Copy = file.Size() > copyIndexAbove
	}
	return d
}

// FindSignatures reads the document, fills in Index, and answers what has been asked of Scanner.
func (d *Document) FindSignatures() error { return d.Scanner.FindSignatures(&d.Index) }

// NewScanner returns a scanner of the document with a budget of its own.
func (d *Document) NewScanner() *scan.Scanner {
	budget := &scan.Budget{Ratio: d.Limits.Amplification, Context: d.Context}
	s := &scan.Scanner{Source: d.source, IDs: d.IDs, Budget: budget}
	if d.Scanner != nil {
		s.PassedOver = d.Scanner.PassedOver
	}
	return s
}

// LaterScanner is NewScanner for reads after the verdict. Their errors are fatal,
// so that one which a caller's Policy passes on is not taken for that Policy's verdict.
func (d *Document) LaterScanner() *scan.Scanner {
	s := d.NewScanner()
	s.Source = fatalSource{s.Source}
	return s
}

type fatalSource struct{ src event.Source }

func (f fatalSource) Emit(h event.Handler) error { return fault.Unreadable(f.src.Emit(h)) }

const (
	// signatureDepth is room for a new signature below the deepest element that the limit allows.
	signatureDepth = 16
	// inheritedAttrCost is the work of looking at one attribute of an ancestor.
	inheritedAttrCost = 32
)

// Canonical returns the canonical form of el, which is part of a signature, in its context.
func (d *Document) Canonical(el *etree.Element, method c14n.Method) ([]byte, error) {
	inherited := 0
	for at := el.Parent(); at != nil; at = at.Parent() {
		for i := range at.Attr {
			inherited += inheritedAttrCost + len(at.Attr[i].Key) + len(at.Attr[i].Value)
		}
	}
	if err := d.chargeSignedBytes(inherited); err != nil {
		return nil, err
	}
	limits := d.Limits.XML()
	limits.Depth = limits.OrDefault().Depth + signatureDepth
	var out bytes.Buffer // it doubles, where append would leave five times its size as garbage
	options := c14n.Options{Method: method, Charge: d.chargeSignedBytes}
	if err := c14n.Copy(c14n.To{W: &out}, tree.Subtree{Element: el, Limits: limits}, options); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

// chargeSignedBytes keeps one sum for the document, since the octets
// are all kept, and many signatures can share heavy ancestors.
func (d *Document) chargeSignedBytes(work int) error {
	d.signedBytes += work
	if d.signedBytes > d.Limits.SignatureBytes/2 {
		return scan.PastSignatureBytes(d.Limits.SignatureBytes)
	}
	return d.Scanner.Budget.Err()
}

// ParseOctets builds the tree of canonical octets, and returns its root.
func (d *Document) ParseOctets(octets []byte) (*etree.Element, error) {
	options := d.ParseOptions()
	options.AllowDTD = false
	doc, err := tree.Read(parse.Bytes(octets, options))
	if err != nil {
		return nil, err
	}
	return doc.Root(), nil
}

// TablesDifferInData is [parse.Document.TablesDiffer] for the XML that transforms have parsed.
func (d *Document) TablesDifferInData() bool { return d.tablesDiffer }

// Kept returns the octets that a job was asked to keep, once it has run.
func (d *Document) Kept(job *scan.Job) ([]byte, error) {
	if job.Overflow {
		return nil, d.Limits.PastContentBytes()
	}
	return job.Octets, nil
}

// HoldsManifest reports whether p, which may be nil, is a ds:Manifest or a ds:Object with one.
func (d *Document) HoldsManifest(p *locate.Place) bool {
	return p != nil && !p.Attr && (p.Is(syntax.Namespace, "Manifest") || d.Index.Manifests[p.Ordinal])
}
