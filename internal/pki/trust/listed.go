package trust

import (
	"crypto/x509"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// This file holds what trusted lists say. Unlike a root, a listed certificate is an anchor only for periods of time.

// Lists has the listings by purpose. The zero value has none.
type Lists struct{ Signers, Authorities *Listed }

// A Service is what a list says of a service for one period. Package dsig documents the fields.
type Service struct {
	List, Territory, Provider, Name, Status string
	Since                                   time.Time
}

// Copy returns a copy that a report may hand out, or nil for nil.
func (s *Service) Copy() *Service {
	if s == nil {
		return nil
	}
	return new(*s)
}

// A Listing is one certificate of a service, for one period.
type Listing struct {
	Service
	Certificate *x509.Certificate
	Until       time.Time // zero for the present period
	// Flaw says why the certificate is no anchor in this period, as in "has the status withdrawn", or is "".
	Flaw string
}

func (l *Listing) holdsAt(at time.Time) bool {
	return !at.Before(l.Since) && (l.Until.IsZero() || at.Before(l.Until))
}

// An Expiry is when a list stops being current.
type Expiry struct {
	List string
	Time time.Time
	What string // the date's name, such as "its NextUpdate"
}

// Check returns a usage error if the list is not current at the time of verifying.
func (e Expiry) Check(now time.Time) error {
	if !now.After(e.Time) {
		return nil
	}
	err := fault.Usage("the trusted list %s is stale: %s was %s, and the time is %s",
		e.List, e.What, formatTime(e.Time), formatTime(now))
	return fault.WithHint(err, "download the lists again, or remove that one")
}

// Listed has the listings for one purpose. A nil *Listed has none.
type Listed struct {
	bySubject    map[certs.Name][]*Listing
	certificates [][]byte
	expiry       Expiry
}

// NewListed indexes listings once, for all documents. Expiry is the earliest of all the lists that they rest on.
func NewListed(listings []*Listing, expiry Expiry) *Listed {
	l := &Listed{bySubject: map[certs.Name][]*Listing{}, expiry: expiry}
	subjects := map[*x509.Certificate]certs.Name{}
	for _, listing := range listings {
		cert := listing.Certificate
		if _, known := subjects[cert]; !known {
			subjects[cert] = newNode(cert).subject
			l.certificates = append(l.certificates, cert.Raw)
		}
		l.bySubject[subjects[cert]] = append(l.bySubject[subjects[cert]], listing)
	}
	return l
}

// Check returns a usage error if one of the lists is not current.
func (l *Listed) Check(now time.Time) error {
	if l == nil {
		return nil
	}
	return l.expiry.Check(now)
}

// Certificates returns every listed certificate, whatever its status, in DER.
func (l *Listed) Certificates() [][]byte {
	if l == nil {
		return nil
	}
	return l.certificates
}

func (l *Listed) named(subject certs.Name) []*Listing {
	if l == nil {
		return nil
	}
	return l.bySubject[subject]
}
