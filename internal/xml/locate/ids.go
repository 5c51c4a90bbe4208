package locate

import (
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// WSUNamespace is the namespace of WS-Security's wsu:Id.
const WSUNamespace = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"

// IDNames are the attributes that are IDs besides ID, Id, id, xml:id, wsu:Id and
// those that a DTD declares. A name with a prefix matches that local name in any namespace.
type IDNames []string

// Has reports whether a is an ID.
func (names IDNames) Has(a *event.Attr) bool {
	switch a.Local {
	case "ID":
		if a.Space == "" {
			return true
		}
	case "Id":
		if a.Space == "" || a.Space == WSUNamespace {
			return true
		}
	case "id":
		if a.Space == "" || a.Space == event.XMLNamespace {
			return true
		}
	}
	return a.DeclaredID || names.named(a)
}

func (names IDNames) named(a *event.Attr) bool {
	for _, name := range names {
		colon := strings.IndexByte(name, ':')
		if a.Local == name[colon+1:] && (colon >= 0) == (a.Space != "") {
			return true
		}
	}
	return false
}
