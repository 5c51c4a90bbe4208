// Package schema writes and reads the elements that carry CSR bindings in an
// XML Signature: [STI] and [CRI], and the wrappers [Location], [Created] and
// [Context]. Each is validated against the embedded XSDs in both directions.
//
// The XSDs of STI and CRI are loose, so the Parse functions and Element methods
// ask for more than [Validate] does:
//
//   - STIGenerate and CRIGenerate name this format's algorithm. Any other gives
//     an error that wraps [errors.ErrUnsupported].
//   - No value is absent or empty.
//   - A DigestValue is padded base64 with no stray bits. XML white space may
//     stand anywhere in it.
//   - Only white space stands between the children of STI and CRI.
//
// A text is all of its element's character data: a comment does not end it.
// Prefixes may be declared on ancestors, so pass an element in its tree.
// Attributes of the xsi namespace are refused, since they could change a type.
//
// The package checks form alone. It computes no digest and follows no locator.
// Its functions are safe for concurrent use.
package schema

import (
	"embed"
	"fmt"
	"io/fs"
	"sync"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/xsd"
)

// Namespace is the namespace of the wrappers, and the base of the format's
// algorithm identifiers. STI and CRI themselves are in no namespace.
const Namespace = event.CSRNamespace

var (
	stiName      = xsd.Name{Local: "STI"}
	criName      = xsd.Name{Local: "CRI"}
	locationName = xsd.Name{Space: Namespace, Local: "Location"}
	createdName  = xsd.Name{Space: Namespace, Local: "Created"}
	contextName  = xsd.Name{Space: Namespace, Local: "Context"}
	bindingsName = xsd.Name{Space: Namespace, Local: "Bindings"}
)

//go:embed *.xsd
var files embed.FS

var compiled = sync.OnceValues(func() (*xsd.Schema, error) { return xsd.Compile(files, "csr.xsd") })

// Files returns the XSDs, for use with other validators. csr.xsd declares the
// wrappers and loads all the rest; sti.xsd and cri.xsd can also be loaded alone.
// The files refer to each other by name, so keep them in one folder.
func Files() fs.FS { return files }

// Validate checks an STI, a CRI, or a csr:Location, csr:Created, csr:Context or
// csr:Bindings element against the XSDs. The children of csr:Bindings must be
// ds:Reference elements; of their content, only what the XSDs declare is checked.
func Validate(el *etree.Element) error {
	name, err := validate(el)
	if err != nil {
		return err
	}
	switch name {
	case stiName, criName, locationName, createdName, contextName:
		return nil
	case bindingsName:
		// The XSD's wildcard can fix only the namespace.
		for _, child := range el.ChildElements() {
			if child.Tag != "Reference" {
				return fmt.Errorf("schema: csr:Bindings: found %s where Reference belongs", xsd.Name{Local: child.Tag})
			}
		}
		return nil
	}
	return fmt.Errorf("schema: found %s where STI, CRI or a csr: wrapper belongs", name)
}

func validate(el *etree.Element) (xsd.Name, error) {
	s, err := compiled()
	if err != nil {
		return xsd.Name{}, fmt.Errorf("schema: %w", err)
	}
	name, err := s.Validate(el)
	if err != nil {
		return xsd.Name{}, fmt.Errorf("schema: %w", err)
	}
	return name, nil
}
