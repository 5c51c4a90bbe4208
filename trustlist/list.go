package trustlist

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// A list is what a verified file says.
type list struct {
	name string
	identity
	expiry   trust.Expiry // zero if the list is closed
	pointers []pointer
	listings map[word][]*trust.Listing // by the type of service
}

// A pointer says where the XML form of another list is, and who signs it.
type pointer struct {
	listType, territory, location word
	signers                       []*x509.Certificate
}

func (l *list) isClosed() bool { return l.expiry == trust.Expiry{} }

// refuse returns an error with no cause, so that it is never taken for a verdict on a document.
func refuse(name, format string, args ...any) *fault.Error {
	return fault.Usage("the trusted list %s is refused: %s", name, fmt.Sprintf(format, args...))
}

var errStranger = errors.New("its signer is not among those trusted for it")

// open returns what f says, if one of signers has signed all of it.
func (f file) open(signers []*x509.Certificate) (*list, error) {
	// A pivot's signer has often expired. For other lists, the expiry takes in the end of the signer's certificate.
	verifier := dsig.Verifier{Certificates: signers, AllowExpired: true}
	content, err := verifier.Open(f.data)
	if err != nil {
		return nil, f.explain(err)
	}
	var signed listXML
	if err := content.Decode(&signed); err != nil {
		return nil, refuse(f.name, "it cannot be read as a list: %.200v", err)
	}
	switch scheme := signed.Scheme; {
	case scheme.Version != 5 && scheme.Version != 6:
		return nil, refuse(f.name, "its version is %d, and only 5 and 6 are read", scheme.Version)
	case scheme.identity != f.claimed:
		return nil, refuse(f.name, "it does not begin with the type, number and territory that are signed, in UTF-8")
	case slices.ContainsFunc(scheme.Extensions, extensionXML.isCritical):
		return nil, refuse(f.name, "its scheme has a critical extension")
	}
	l := newList(f.name, &signed)
	return l, l.setExpiry(signed.Scheme.NextUpdate, content.Signatures)
}

// explain words the failure to verify f, without the causes and hints that are meant for a document.
func (f file) explain(err error) error {
	faults := dsig.Errors(err)
	if len(faults) == 0 {
		return refuse(f.name, "%v", err)
	}
	if faults[0].Cause != dsig.ErrUntrusted {
		return refuse(f.name, "%s", faults[0].Message)
	}
	stranger := fault.Wrap(errStranger, "", "%s", refuse(f.name, "%s", faults[0].Message).Message)
	return fault.WithHint(stranger,
		"a national list needs its own signers or the list of lists, and that needs its signers and all later pivots")
}

func newList(name string, signed *listXML) *list {
	l := &list{name: name, identity: signed.Scheme.identity, listings: map[word][]*trust.Listing{}}
	if l.Type == typeListOfLists {
		for _, p := range signed.Scheme.Pointers {
			if p.MimeType == mimeXML {
				l.pointers = append(l.pointers, pointer{p.Type, p.Territory, p.Location, p.Signers.parse()})
			}
		}
		return l
	}
	for _, provider := range signed.Providers {
		for _, service := range provider.Services {
			l.addService(provider.Names.english(), service)
		}
	}
	return l
}

func (l *list) setExpiry(nextUpdate word, signatures []*dsig.Signature) error {
	if nextUpdate == "" {
		return nil
	}
	next, err := time.Parse(time.RFC3339, string(nextUpdate))
	if err != nil {
		return refuse(l.name, "its NextUpdate, %.40q, is not a time with a zone", nextUpdate)
	}
	l.expiry = trust.Expiry{List: l.name, Time: next, What: "its NextUpdate"}
	for _, s := range signatures {
		if signer := s.Certificate; signer.NotAfter.Before(l.expiry.Time) {
			l.expiry.Time = signer.NotAfter
			l.expiry.What = "the end of its signer's certificate, " + certs.Describe(signer) + ","
		}
	}
	return nil
}
