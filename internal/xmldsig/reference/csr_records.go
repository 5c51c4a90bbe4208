package reference

import (
	"bytes"
	"errors"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/schema"
)

// readRecords reads the location and the time from a CSR DigestMethod.
func (c *csrComputation) readRecords(method *etree.Element) (err error) {
	children := syntax.ChildrenOf(method)
	location := children.Required(syntax.CSRNamespace, "Location")
	created := children.Required(syntax.CSRNamespace, "Created")
	if err := children.End(fault.Malformed); err != nil {
		return err
	}
	if c.Location, err = schema.ParseLocation(location); err != nil {
		return err
	}
	if c.Created, err = schema.ParseCreated(created); err != nil {
		return err
	}
	if !c.recordsUseOwnHash() {
		return fault.New(fault.Malformed, "an STI or CRI does not use the reference's own hash, %v", c.model.Hash)
	}
	if !bytes.Equal(c.Location.STI.DigestValue, c.model.ST(c.Location.Path)) {
		return fault.New(fault.Malformed, "the STI is not the digest of the Path beside it")
	}
	_, err = xstime.Parse(c.Created.Time)
	return err
}

func (c *csrComputation) recordsUseOwnHash() bool {
	uri := algorithm.DigestURI(c.model.Hash)
	for _, cri := range c.Context {
		if cri.DigestMethod != uri || len(cri.DigestValue) != c.model.Hash.Size() {
			return false
		}
	}
	return c.Location.STI.DigestMethod == uri
}

// compareRecords compares location, context and time with their records. It returns S
// from the present content and the recorded rest, so that content is judged on its own.
func (c *csrComputation) compareRecords() (s []byte, err error) {
	var faults []error
	target, path, err := c.currentTarget()
	switch {
	case fault.IsFatal(err):
		return nil, err
	case err != nil:
		faults = append(faults, err)
	default:
		s = c.signedValue(c.in.job.Sum)
		if path != c.Location.Path {
			faults = append(faults, Moved(c.Location.Path, target, path))
		}
		faults = append(faults, c.checkSignaturePlace(target))
	}
	for i := range c.Context {
		err := c.compareCRI(i)
		if fault.IsFatal(err) {
			return nil, err
		}
		faults = append(faults, err)
	}
	faults = append(faults, c.compareTime())
	return s, errors.Join(faults...)
}

// checkSignaturePlace refuses a signature that does not stand where its transforms say.
func (c *csrComputation) checkSignaturePlace(target *locate.Place) error {
	own := c.in.list.Signature.Place
	if c.cosigns() && own.Level != 2 {
		return fault.At(own.String(), fault.Content,
			"a co-signature must be a child of the root, and has been moved to %s", own)
	}
	// The digest leaves the signature out wherever it is. Moved in, it could split a text unnoticed.
	if target.Contains(own) && !c.mayEnvelop {
		return fault.At(target.String(), fault.Content,
			"the signature of %s was made outside it, and has been moved inside", target)
	}
	return nil
}

func (c *csrComputation) compareCRI(i int) error {
	cri, err := c.currentCRI(i)
	if err != nil || bytes.Equal(cri, c.Context[i].DigestValue) {
		return err
	}
	related := c.Related[i].String()
	return fault.At(related, fault.Context,
		"%s was signed in the context of %s, which has since been changed or moved", c.name(), related)
}

func (c *csrComputation) compareTime() error {
	stated, err := c.currentTime()
	if err != nil || stated == c.Created.Time {
		return err
	}
	differs := fault.At(c.Time.String(), fault.Created,
		"%s was signed in a document created at %s, but this one says %.60q", c.name(), c.Created.Time, stated)
	return fault.WithHint(differs, "it may have been copied from another document")
}

// writeRecords adds the records to a new reference, and returns S.
func (c *csrComputation) writeRecords(method *etree.Element) ([]byte, error) {
	digestURI := algorithm.DigestURI(c.model.Hash)
	_, path, err := c.currentTarget()
	if err != nil {
		return nil, err
	}
	c.Location = schema.Location{Path: path, STI: schema.STI{DigestMethod: digestURI, DigestValue: c.model.ST(path)}}
	for i := range c.Context {
		c.Context[i].DigestMethod = digestURI
		if c.Context[i].DigestValue, err = c.currentCRI(i); err != nil {
			return nil, err
		}
	}
	if c.Created.Time, err = c.currentTime(); err != nil {
		return nil, err
	}
	if _, err := xstime.Parse(c.Created.Time); err != nil {
		return nil, fault.At(c.Time.String(), fault.Created, "%s cannot be the creation time: %v", c.Time, err)
	}
	err = errors.Join(addRecord(method, c.Location.Element), addRecord(method, c.Created.Element))
	if err == nil && c.criElement != nil {
		err = addRecord(c.criElement, c.Context.Element)
	}
	if err != nil {
		return nil, err
	}
	return c.signedValue(c.in.job.Sum), nil
}

func addRecord(parent *etree.Element, build func() (*etree.Element, error)) error {
	el, err := build()
	if err != nil {
		return err
	}
	parent.AddChild(el)
	return nil
}
