package main

import (
	"crypto/x509"
	"io"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// revocationFlags name the sources of certificates' status.
type revocationFlags struct {
	crls, responses             []string
	responderCAs, intermediates []string
	require                     bool
}

func (r *revocationFlags) registerSources(f *pflag.FlagSet) {
	f.Var(many(&r.crls, verbatim), "crl", "read revocation lists from `FILE`, in PEM or DER (repeatable)")
	f.Var(many(&r.responses, verbatim), "ocsp", "read OCSP responses from `FILE`, in PEM or DER (repeatable)")
	f.Var(many(&r.responderCAs, verbatim), "ocsp-ca",
		"let the OCSP responders in the file `PEM`, and those under the CAs there, answer for any CA (repeatable)")
	f.Var(many(&r.intermediates, verbatim), "intermediate",
		"complete chains with the certificates in the file `PEM`, without trusting them (repeatable)")
}

// inputs lists the files that the flags name.
func (r *revocationFlags) inputs() []string {
	return slices.Concat(r.crls, r.responses, r.responderCAs, r.intermediates)
}

func (r *revocationFlags) register(f *pflag.FlagSet) {
	r.registerSources(f)
	f.BoolVar(&r.require, "require-status", false, "refuse a certificate that no CRL or OCSP response shows to be good")
}

// revocation reads the files that the flags name, once for all documents.
func (a *app) revocation(flags *revocationFlags) (dsig.Revocation, error) {
	revocation := dsig.Revocation{Require: flags.require}
	if err := a.addStatusFiles(flags.crls, revocation.AddCRL); err != nil {
		return dsig.Revocation{}, err
	}
	if err := a.addStatusFiles(flags.responses, revocation.AddOCSP); err != nil {
		return dsig.Revocation{}, err
	}
	responderCAs, err := a.loadAllRoots(flags.responderCAs)
	if err != nil {
		return dsig.Revocation{}, err
	}
	revocation.AddResponderCAs(responderCAs...)
	intermediates, err := a.loadAllRoots(flags.intermediates)
	revocation.AddIntermediates(intermediates...)
	return revocation, err
}

func (a *app) addStatusFiles(names []string, add func(data []byte) error) error {
	for _, name := range names {
		data, err := a.readFile(name, trust.MaxSourceBytes)
		if err != nil {
			return err
		}
		if err := add(data); err != nil {
			return inFile(name, err)
		}
	}
	return nil
}

// A linkReport is one certificate of a chain.
type linkReport struct {
	Subject           string        `json:"subject"`
	Serial            string        `json:"serial"`
	CertificateSHA256 string        `json:"certificate_sha256"`
	Status            *statusReport `json:"status,omitempty"` // nil for the root, and if no status was looked for
}

type statusReport struct {
	Good       bool      `json:"good"`
	Source     string    `json:"source,omitempty"`
	ThisUpdate time.Time `json:"this_update,omitzero"`
	RevokedAt  time.Time `json:"revoked_at,omitzero"`
	Reason     string    `json:"reason,omitempty"`
	Why        string    `json:"why,omitempty"`
}

// A chainReport leads from a signer's certificate to a root.
// That of a pin has only the pin, and only if it has a status.
type chainReport []linkReport

func newChainReport(chain []*x509.Certificate, statuses []dsig.CertificateStatus) (report chainReport) {
	if len(chain) == 0 && len(statuses) > 0 {
		chain = []*x509.Certificate{statuses[0].Certificate}
	}
	for _, cert := range chain {
		report = append(report, linkReport{
			Subject: certs.FormatDN(cert.Subject), Serial: cert.SerialNumber.Text(16),
			CertificateSHA256: certs.Fingerprint(cert.Raw),
		})
	}
	for i, s := range statuses {
		report[i].Status = &statusReport{s.Good, s.Source, s.ThisUpdate.UTC(), s.RevokedAt.UTC(), s.Reason, s.Why}
	}
	return report
}

var sourceNames = map[string]string{"crl": "a CRL", "ocsp": "an OCSP response"}

// printStatuses says what each source showed, so that nobody takes a list that was of no use for a clean one.
func (c chainReport) printStatuses(w io.Writer) {
	for _, link := range c {
		switch s := link.Status; {
		case s == nil:
		case !s.Good:
			printLine(w, "    status of %s: unknown, as %s", link.Subject, s.Why)
		case s.Reason != "":
			printLine(w, "    status of %s: good at the time, but revoked since %s (%s)",
				link.Subject, s.RevokedAt.Format(time.RFC3339), s.Reason)
		default:
			printLine(w, "    status of %s: good as of %s, by %s",
				link.Subject, s.ThisUpdate.Format(time.RFC3339), sourceNames[s.Source])
		}
	}
}
