package timestamp

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

var (
	message = []byte("<SignatureValue/>")
	noon    = time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC)
)

func newAuthority(t testing.TB) *timestamptest.Authority {
	authority, err := timestamptest.New("authority")
	if err != nil {
		t.Fatal(err)
	}
	authority.Time = noon
	return authority
}

// exchange asks authority for a token, and checks it.
func exchange(t testing.TB, authority *timestamptest.Authority, known ...[]byte) (*Token, error) {
	request, err := NewRequest(crypto.SHA256, certs.Sum(crypto.SHA256, message), x509.OID{})
	if err != nil {
		t.Fatal(err)
	}
	response, err := authority.Timestamp(t.Context(), request.DER)
	if err != nil {
		t.Fatal(err)
	}
	der, err := request.ReadResponse(response)
	if err != nil {
		return nil, err
	}
	return check(der, known...)
}

func check(der []byte, known ...[]byte) (*Token, error) {
	token, err := Parse(der)
	if err == nil {
		_, err = token.Check(certs.Sum(token.Hash, message), known, false)
	}
	return token, err
}

func TestSoundToken(t *testing.T) {
	authority := newAuthority(t)
	authority.Edit = func(d *timestamptest.Draft) {
		d.Info.Accuracy.Seconds = 2
		d.Info.Extensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 999}}}
		d.Carried = nil
	}
	token, err := exchange(t, authority, authority.Certificates[0].Raw)
	if err != nil || !token.Time.Equal(noon) || token.Accuracy != 2*time.Second {
		t.Errorf("got %+v, %v", token, err)
	}
}

func TestUnsoundTokens(t *testing.T) {
	other := newAuthority(t)
	type draft = timestamptest.Draft
	for _, c := range []struct {
		want string
		edit func(*draft)
	}{
		{"imprint", func(d *draft) { d.Info.Imprint.Sum[0] ^= 1 }},
		{"nonce", func(d *draft) { d.Info.Nonce = nil }},
		{"nonce", func(d *draft) { d.Info.Nonce = big.NewInt(1) }},
		{"uses SHA-1", func(d *draft) { d.Info.Imprint.Hash.Algorithm = asn1.ObjectIdentifier{1, 3, 14, 3, 2, 26} }},
		{"TSTInfo is malformed", func(d *draft) { d.Info.Version = 2 }},
		{"accuracy", func(d *draft) { d.Info.Accuracy.Seconds = -1 }},
		{"outside the dates", func(d *draft) { d.Info.Time = noon.AddDate(100, 0, 0) }},
		{"outside the dates", func(d *draft) { d.Info.Time = noon.AddDate(-30, 0, 0) }},
		{"critical extension", func(d *draft) {
			d.Info.Extensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 999}, Critical: true}}
		}},
		{"no ESSCertID", func(d *draft) { d.Named = nil }},
		{"not at hand", func(d *draft) { d.Carried = nil }},
		{"not at hand", func(d *draft) { d.Named = other.Certificates[0] }},
		{"more than one certificate", func(d *draft) {
			d.Named = other.Certificates[0]
			d.Carried = append(d.Carried, d.Named)
		}},
		{"does not verify", func(d *draft) { d.Key = other.Key }},
		{"more than 32", func(d *draft) { d.Carried = slices.Repeat(d.Carried, maxCertificates+1) }},
	} {
		authority := newAuthority(t)
		authority.Edit = c.edit
		if _, err := exchange(t, authority); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestSignerNeedsTheKeyUsage(t *testing.T) {
	for _, usage := range [][]x509.ExtKeyUsage{nil, {x509.ExtKeyUsageAny}, {x509.ExtKeyUsageServerAuth}} {
		id := testenv.Issue(t, "p256", "server", nil, func(c *x509.Certificate) { c.ExtKeyUsage = usage })
		_, err := exchange(t, &timestamptest.Authority{Key: id.Key, Certificates: id.Certs()})
		if err == nil || !strings.Contains(err.Error(), "timeStamping") {
			t.Errorf("%v: got %v", usage, err)
		}
	}
}

func TestNoEditChangesWhatIsProved(t *testing.T) {
	der, err := newAuthority(t).Token(message)
	if err != nil {
		t.Fatal(err)
	}
	// Only two version numbers and the list of digest algorithms are neither signed nor read.
	const unread = 1 + 1 + 13
	harmless := 0
	for i := range der {
		edited := bytes.Clone(der)
		edited[i] ^= 1
		if token, err := check(edited); err == nil {
			harmless++
			if !token.Time.Equal(noon) {
				t.Errorf("an edit of byte %d proves the time %v", i, token.Time)
			}
		}
	}
	if harmless > unread {
		t.Errorf("%d edits go unnoticed, want at most %d", harmless, unread)
	}
}

func FuzzToken(f *testing.F) {
	authority := newAuthority(f)
	der, err := authority.Token(message)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(der)
	f.Fuzz(func(t *testing.T, data []byte) {
		if token, err := check(data); err == nil && !token.Time.Equal(noon) {
			t.Errorf("a token proves the time %v, which nobody signed", token.Time)
		}
	})
}

func FuzzResponse(f *testing.F) {
	request, err := NewRequest(crypto.SHA256, certs.Sum(crypto.SHA256, message), x509.OID{})
	if err != nil {
		f.Fatal(err)
	}
	response, err := newAuthority(f).Timestamp(f.Context(), request.DER)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(response)
	f.Add([]byte("\x30\x0e\x30\x0c\x02\x01\x02\x30\x03\x0c\x01x\x03\x02\x07\x80"))
	f.Fuzz(func(t *testing.T, data []byte) {
		der, err := request.ReadResponse(data)
		if err == nil && !bytes.Contains(der, request.nonce.Bytes()) {
			t.Error("a token without the nonce answers the request")
		}
	})
}
