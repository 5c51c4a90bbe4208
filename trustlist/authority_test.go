package trustlist_test

import (
	"crypto/x509"
	"errors"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/testenv/listtest"
	"github.com/xmlcsr/xmlcsr/xades"
)

// TestStatusAtTheProvenTime verifies in 2022 what was signed and stamped in 2019.
func TestStatusAtTheProvenTime(t *testing.T) {
	w := newWorld(t)
	tsa := testenv.Issue(t, "p256", "tsa", nil, timestamptest.AsAuthority)
	crl := w.ca.CRL(t, func(l *x509.RevocationList) { l.ThisUpdate = year(2019) })
	evidence := xades.Evidence{
		Authority:   &timestamptest.Authority{Key: tsa.Key, Certificates: tsa.Certs(), Time: year(2019)},
		Authorities: tsa.Certs(), Roots: w.ca.Certs(),
	}
	w.check(evidence.Revocation.AddCRL(crl))
	base := dsig.Signer{Key: w.signer.Key, Certificates: w.signer.Certs(), Mode: dsig.ModeStandard}
	base.Clock = dsig.NewFakeClockAt(year(2019))
	doc := must(must(xades.Options{Level: xades.LTA, Evidence: evidence}.Signer(base)).Sign([]byte("<invoice/>")))

	granted := func(kind string) []string { return []string{kind + " granted 2017"} }
	withdrawn := func(kind, year string) []string {
		return append([]string{kind + " withdrawn " + year}, granted(kind)...)
	}
	for _, c := range []struct {
		level   xades.Level
		ca, tsa []string
		want    error
	}{
		{xades.LTA, withdrawn("CA/QC", "2020"), granted("TSA/QTST"), nil},
		{xades.LT, withdrawn("CA/QC", "2018"), granted("TSA/QTST"), dsig.ErrUntrusted},
		{xades.LT, granted("CA/QC"), withdrawn("TSA/QTST", "2020"), nil},
		{xades.LTA, granted("CA/QC"), withdrawn("TSA/QTST", "2020"), dsig.ErrTimestamp}, // It was not renewed in time.
		{xades.T, granted("CA/QC"), withdrawn("TSA/QTST", "2018"), dsig.ErrTimestamp},
		{xades.T, granted("CA/QC"), granted("CA/QC"), dsig.ErrTimestamp},
		{xades.T, granted("CA/QC"), granted("TSA"), dsig.ErrTimestamp},
		{xades.B, withdrawn("CA/QC", "2020"), granted("TSA"), dsig.ErrUntrusted},
	} {
		lists := w.listing(listtest.Service(w.ca, c.ca...), listtest.Service(tsa, c.tsa...))
		at := dsig.Verifier{Lists: lists, Clock: dsig.NewFakeClockAt(year(2022))}
		if _, err := must(xades.Requirement{Level: c.level, Lists: lists}.Verifier(at)).Verify(doc); !errors.Is(err, c.want) {
			t.Errorf("%v with %q and %q: got %v, want %v", c.level, c.ca, c.tsa, err, c.want)
		}
	}

	onlyAuthorities := xades.Requirement{Level: xades.T, Lists: w.listing(listtest.Service(tsa, granted("TSA/QTST")...))}
	late := dsig.Verifier{Roots: w.ca.Certs(), Clock: dsig.NewFakeClockAt(year(2091))}
	_, err := must(onlyAuthorities.Verifier(late)).Verify(doc)
	w.wantRefusal("a stale list of authorities", err, "ZZ.xml is stale")
}
