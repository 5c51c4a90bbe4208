package dsig

import (
	"time"

	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// TrustedLists are the CAs and timestamp authorities of trusted lists that have been verified.
// They come from [github.com/xmlcsr/xmlcsr/trustlist.Load]. The zero value trusts nobody.
// They never change, and copies share them: load them once for all your documents.
type TrustedLists struct{ hiddenLists }

// hiddenLists lets package trustlist fill the lists, and packages workflow and xades read them.
type hiddenLists = hidden.Field[trust.Lists]

// IsZero reports whether l holds no list.
func (l TrustedLists) IsZero() bool { return l == TrustedLists{} }

// A ListedService is the entry of a trusted list at which a chain ends, as it stood at the time judged.
type ListedService struct {
	// List is the list's file, and Territory its country code.
	List, Territory string
	// Provider and Name are in English, if the list has that.
	Provider, Name string
	// Status, such as "granted", has held from the time Since.
	Status string
	Since  time.Time
}
