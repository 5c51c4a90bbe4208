package reference

import (
	"bytes"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
)

// RetryAsFirstRelease digests the data again, in the form that release b74827b gave it, and reports
// whether that has the signed digest.
//
// Under Canonical XML 1.1, that release dropped an apex's own xml:base if an XPath left it out of
// the node-set. The extent is the same in both forms, and does not include such an element.
// If it returns true, the digested octets are those of that form.
func (in *Input) RetryAsFirstRelease(signed []byte) (bool, error) {
	if !bytes.Contains(in.octets, []byte(` xml:base="`)) {
		return false, nil
	}
	differs := false
	for i := range in.stages {
		s := &in.stages[i]
		if s.method.Kind == c14n.V11 && len(s.filters) > 0 {
			s.method.DropOmittedBase = true
			differs = true
		}
	}
	if !differs {
		return false, nil
	}
	standard := in.octets
	sum, err := in.Digest()
	if err == nil && bytes.Equal(sum, signed) {
		return true, nil
	}
	in.octets = standard
	return false, err
}
