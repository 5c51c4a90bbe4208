package reference

import (
	"bytes"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xpath"
)

// An Input is the data of one reference on its way through the transforms to the
// digest. Transforms describe work on it, and the work is done later.
type Input struct {
	doc        *Document
	list       *List
	uri        string
	query      locate.Query
	match      *scan.Match // nil for data outside the document
	implied    bool        // the query is from Settings, and may also find namesakes in the target
	stages     []stage
	transforms []Transform // those applied so far
	keep       int         // how many of the digested octets to keep
	binding    *Binding    // set by the CRI transform and the CSR DigestMethod
	sum        func() ([]byte, error)

	unsignedPrefix bool // an XPath uses a prefix whose binding is not signed

	isFirst      bool                 // in its list
	tree         *scan.RedactableTree // for the first reference of a redactable signature
	hiddenTarget bool                 // for a further one

	// These are set as the digest is made.
	job      *scan.Job
	extent   cover.Extent
	empty    bool
	octets   []byte        // the digested octets, if they had to be held
	streamed *streamedData // set for outside data that was not held
}

// A stage takes XML to octets. Only the first reads the document; a later one
// parses what the one before it wrote.
type stage struct {
	// The transforms on the node-set, in two forms. Filters always holds them all, and works on a
	// tree. Omit can be applied to a stream, and holds them all unless needsTree is set.
	filters   []func(*xpath.NodeSet) error
	omit      scan.Omission
	needsTree bool

	serialised bool
	method     c14n.Method
	textOnly   bool
	rewrites   []rewrite
}

// A rewrite is a transform of octets.
type rewrite struct {
	apply    func([]byte) ([]byte, error)
	isBase64 bool
}

func (in *Input) lastStage() *stage { return &in.stages[len(in.stages)-1] }

// nodeSetStage returns the stage on which a transform of XML works.
func (in *Input) nodeSetStage() *stage {
	if in.lastStage().serialised {
		in.stages = append(in.stages, stage{})
	}
	return in.lastStage()
}

// isReparsed reports whether a transform of XML would now work on something other than the document.
func (in *Input) isReparsed() bool { return len(in.stages) > 1 || in.stages[0].serialised }

// addFilter adds a transform of the node-set. If it only leaves out elements, omit says which.
func (in *Input) addFilter(filter func(*xpath.NodeSet) error, omit *scan.Omission) {
	if in.isReparsed() {
		in.extent.Opaque = true
	}
	s := in.nodeSetStage()
	s.filters = append(s.filters, filter)
	if omit == nil || !s.omit.Merge(*omit) {
		s.needsTree = true
	}
	if len(s.filters) > 1 && s.omit.Signature != 0 {
		s.omit.Around = true // see envelopedTransform
	}
}

func (in *Input) addRewrite(r rewrite) {
	s := in.lastStage()
	s.serialised = true
	s.rewrites = append(s.rewrites, r)
	in.extent.Opaque = true
}

// Rewrite passes the data, as octets, through a plug-in's f. No node then counts as digested.
func (in *Input) Rewrite(f func([]byte) ([]byte, error)) {
	in.addRewrite(rewrite{apply: func(shared []byte) ([]byte, error) {
		data, err := f(bytes.Clone(shared)) // other references may share the octets
		in.notePlugInOutput(shared, data)
		return data, err
	}})
}

// RewriteCanonical is Rewrite for an f that takes XML in the given canonical form.
func (in *Input) RewriteCanonical(kind c14n.Kind, f func([]byte) ([]byte, error)) {
	in.nodeSetStage().method.Kind = kind
	in.Rewrite(f)
}

// spec describes the first stage to the scanner.
func (in *Input) spec(keep int) scan.Spec {
	s := &in.stages[0]
	spec := scan.Spec{Method: s.method, TextOnly: s.textOnly, Omit: s.omit, Keep: keep}
	spec.Method.Comments = s.method.Comments && in.query.Comments // XML Signature §4.4.3.3
	return spec
}

// Signing reports whether the reference is being made, not verified.
func (in *Input) Signing() bool { return in.doc.Signing }

// Digest returns the DigestValue, once the scanner has run. A CSR reference can
// give both a value and an error: the value is of its content, and the error of the rest.
func (in *Input) Digest() ([]byte, error) { return in.sum() }

// Extent returns which nodes went into the Digest.
func (in *Input) Extent() cover.Extent { return in.extent }

// Binding returns the location, context and time of a CSR reference, or nil.
func (in *Input) Binding() *Binding { return in.binding }

// Form returns the fullest canonical form of an included node that the Digest vouches for.
func (in *Input) Form() c14n.Method {
	if !in.streamsNodes() { // a filter or a second canonicalisation may have dropped more
		return BareForm
	}
	return in.spec(0).Method
}

// Canonicalization returns the method that was applied to the document's own nodes.
func (in *Input) Canonicalization() c14n.Method { return in.stages[0].method }

// BareForm follows from every other canonical form: it has only the namespaces in use, and no comments.
var BareForm = c14n.Method{Kind: c14n.Exc}

// NamesUnsignedComments reports whether the canonicalisation keeps comments that the URI has already dropped.
func (in *Input) NamesUnsignedComments() bool {
	return in.stages[0].method.Comments && !in.query.Comments
}

// UsesUnsignedPrefix reports whether anyone could have changed what a prefix in an XPath means.
func (in *Input) UsesUnsignedPrefix() bool { return in.unsignedPrefix }

// HasSelectiveTransform reports whether a standard transform that can leave out content is listed.
func (in *Input) HasSelectiveTransform() bool {
	return slices.ContainsFunc(in.transforms, func(t Transform) bool {
		switch t.(type) {
		case base64Transform, xpathTransform, filter2Transform:
			return true
		}
		return false
	})
}

// HasOctets reports whether the data was found, so that there are octets to ask for.
func (in *Input) HasOctets() bool {
	return in.sum != nil && len(in.extent.Hidden) == 0 && (in.extent.Target != nil || in.octets != nil || in.streamed != nil)
}

// RequestOctets returns a function that gives the digested octets once s has run.
// The source gives the same bytes on every read, or an error.
func (in *Input) RequestOctets(s *scan.Scanner) func() ([]byte, error) {
	switch {
	case in.streamed != nil:
		return in.readExternalAgain
	case in.extent.Target == nil && (in.streamsNodes() || in.streamsBase64()):
		return noOctets
	case len(in.extent.Hidden) > 0:
		return func() ([]byte, error) { return nil, ErrRedacted(in.extent.Target, in.extent.Hidden[0]) }
	case !in.streamsNodes() && !in.streamsBase64():
		return func() ([]byte, error) { return in.octets, nil }
	}
	job := in.job
	if job == nil || job.Keep == 0 || job.Overflow {
		job = s.Job(in.targetQuery(), in.spec(in.doc.Limits.ContentBytes))
	}
	return func() ([]byte, error) {
		octets, err := in.doc.Kept(job)
		if err != nil || in.streamsNodes() {
			return octets, err
		}
		return in.decodeBase64(octets)
	}
}

func noOctets() ([]byte, error) {
	return nil, fault.New(fault.Unsupported, "the DigestMethod did not digest the target, so there are no octets")
}

// targetQuery finds the very node that was digested, so that nothing is looked up a second time.
func (in *Input) targetQuery() locate.Query {
	switch target := in.extent.Target; {
	case in.query.IsDocument():
		return in.query
	case target.Attr:
		return locate.AttrAt(target.Ordinal, target.QName())
	default:
		return locate.At(target.Ordinal)
	}
}

// KeptOctets returns the canonical form of the target if it is at hand, or else nil.
func (in *Input) KeptOctets() []byte {
	if !in.streamsNodes() || in.job == nil {
		return nil
	}
	return in.job.Octets
}
