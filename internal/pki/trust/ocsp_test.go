package trust_test

import (
	"crypto"
	"crypto/sha1"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"slices"
	"strings"
	"testing"

	tag "golang.org/x/crypto/cryptobyte/asn1"
	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

func asResponder(c *x509.Certificate) {
	c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}
}

// A reply has the fields of a BasicOCSPResponse, for tests that x/crypto/ocsp cannot write.
type reply struct {
	version, responder, producedAt []byte
	hash, nameHash, keyHash        []byte
	serial, status, dates          []byte
	repeats                        int
	extensions, certificates       []byte
}

func generalized(text string) []byte { return der(tag.GeneralizedTime, []byte(text)) }

func sha1Of(data []byte) []byte {
	sum := sha1.Sum(data)
	return marshal(sum[:])
}

// replyBy returns signer's response, produced in 2024, that issuer's leaf is good, after change.
func replyBy(signer, issuer, leaf *identity, change func(*reply)) []byte {
	r := reply{
		responder: field(2, sha1Of(certs.KeyBits(signer.Cert))), producedAt: generalized("20240101000000.123Z"),
		hash:     sequence(marshal(certs.HashOID(crypto.SHA1))),
		nameHash: sha1Of(issuer.Cert.RawSubject), keyHash: sha1Of(certs.KeyBits(issuer.Cert)),
		serial: marshal(leaf.Cert.SerialNumber), status: text(0, ""), repeats: 1,
		dates:        slices.Concat(generalized("20240101000000Z"), field(0, generalized("20260101000000Z"))),
		certificates: field(0, sequence(signer.Cert.Raw)),
	}
	if change != nil {
		change(&r)
	}
	answer := sequence(sequence(r.hash, r.nameHash, r.keyHash, r.serial), r.status, r.dates)
	data := sequence(r.version, r.responder, r.producedAt, sequence(slices.Repeat(answer, r.repeats)), r.extensions)
	return signedBy(signer, data, r.certificates)
}

func TestWhatAResponseIsAbout(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	nonce := pkix.Extension{Id: asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 2}, Critical: true}
	for name, c := range map[string]struct {
		change func(*reply)
		words  string // why it is not good
	}{
		"as it is":             {nil, ""},
		"with no certificates": {func(r *reply) { r.certificates = nil }, ""},
		"a padded serial":      {func(r *reply) { r.serial = der(tag.INTEGER, []byte{0}, r.serial[2:]) }, ""},
		"a critical nonce":     {func(r *reply) { r.extensions = field(1, marshal([]pkix.Extension{nonce})) }, ""},
		"another serial":       {func(r *reply) { r.serial = marshal(1) }, "no CRL or OCSP"},
		"another name":         {func(r *reply) { r.nameHash = sha1Of(nil) }, "no CRL or OCSP"},
		"another key":          {func(r *reply) { r.keyHash = sha1Of(nil) }, "no CRL or OCSP"},
		"an unknown hash":      {func(r *reply) { r.hash = sequence(policyOID(1)) }, "no CRL or OCSP"},
		"status unknown":       {func(r *reply) { r.status = text(2, "") }, "an OCSP response for it says that the responder does not know"},
		"an unknown extension": {func(r *reply) { r.extensions = field(1, marshal([]pkix.Extension{unknownExtension})) }, "1.2.3.4"},
		"another's key ID":     {func(r *reply) { r.responder = field(2, sha1Of(nil)) }, "not signed by"},
		"another's name":       {func(r *reply) { r.responder = field(1, leaf.Cert.RawSubject) }, "not signed by"},
	} {
		t.Run(name, func(t *testing.T) {
			state := trust.Unknown
			if c.words == "" {
				state = trust.Good
			}
			wantState(t, state, c.words, root, leaf, replyBy(root, root, leaf, c.change))
		})
	}
	wantState(t, trust.Good, "", root, leaf, root.OCSP(t, root, leaf, ocsp.Good, func(r *ocsp.Response) { r.IssuerHash = crypto.SHA256 }))
	// The issuer's name may be hashed as either certificate spells it.
	shouted := posingAs(root, func(c *x509.Certificate) { c.RawSubject = marshal(pkix.Name{CommonName: "ROOT"}.ToRDNSequence()) })
	leaf = issue(t, "lab", shouted)
	wantState(t, trust.Good, "", root, leaf, replyBy(root, root, leaf, nil))
	wantState(t, trust.Good, "", root, leaf, replyBy(root, shouted, leaf, nil))
}

func TestWhoMaySignAResponse(t *testing.T) {
	root, namesake := issueCA(t, "root", nil), issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	responder := issue(t, "responder", root, asResponder)
	if status := wantState(t, trust.Good, "", root, leaf, responder.OCSP(t, root, leaf, ocsp.Good, nil)); !status.Responder[0].Equal(responder.Cert) {
		t.Errorf("got %+v", status)
	}
	renamed := posingAs(root, func(c *x509.Certificate) { c.RawSubject = leaf.Cert.RawSubject })
	noCheck := pkix.Extension{Id: asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 5}, Critical: true, Value: asn1.NullBytes}
	anyUsage := func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageAny} }
	sha1 := func(c *x509.Certificate) { c.SignatureAlgorithm = x509.ECDSAWithSHA1 }
	const stranger = "not signed by its issuer"
	for name, c := range map[string]struct {
		signer *identity
		words  string // why it is not good
	}{
		"a responder":           {responder, ""},
		"that needs no check":   {reissue(t, responder, root, with(noCheck)), ""},
		"the signer itself":     {leaf, stranger},
		"for any purpose":       {issue(t, "other", root, anyUsage), stranger},
		"a namesake's":          {reissue(t, responder, namesake), stranger},
		"under another name":    {reissue(t, responder, renamed), stranger},
		"posing as the issuer":  {&identity{Key: leaf.Key, Cert: root.Cert}, stranger},
		"posing as a responder": {&identity{Key: leaf.Key, Cert: responder.Cert}, stranger},
		"not valid yet":         {reissue(t, responder, root, dates(2025, 2030)), "not valid at the time"},
		"expired since":         {reissue(t, responder, root, dates(2020, 2024), func(c *x509.Certificate) { c.NotAfter = c.NotAfter.AddDate(0, 6, 0) }), "not valid at the time"},
		"an unknown extension":  {reissue(t, responder, root, with(unknownExtension)), "unknown critical"},
		"for encryption":        {reissue(t, responder, root, usage(x509.KeyUsageKeyAgreement)), "key usage"},
		"weakly certified":      {reissue(t, responder, root, sha1), "SHA-1"},
	} {
		t.Run(name, func(t *testing.T) {
			ifGood, ifRevoked := trust.Unknown, trust.Revoked
			switch c.words {
			case "":
				ifGood = trust.Good
			case stranger:
				ifRevoked = trust.Unknown
			}
			wantState(t, ifGood, c.words, root, leaf, replyBy(c.signer, root, leaf, nil))
			wantState(t, ifRevoked, "", root, leaf, replyBy(c.signer, root, leaf, func(r *reply) {
				r.status = field(1, generalized("20200101000000Z"))
			}))
		})
	}
	for _, signer := range []*identity{root, responder} {
		weak := signer.OCSP(t, root, leaf, ocsp.Good, func(r *ocsp.Response) { r.SignatureAlgorithm = x509.ECDSAWithSHA1 })
		wantState(t, trust.Unknown, "SHA-1", root, leaf, weak)
	}
	wantState(t, trust.Unknown, stranger, root, leaf, replyBy(responder, root, leaf, func(r *reply) { r.responder = field(2, sha1Of(nil)) }))

	// A responder that has been revoked speaks for no time. These lists are too old to speak for the leaf.
	response := replyBy(responder, root, leaf, nil)
	stale := facts{this: year(2020), next: year(2021)}
	wantState(t, trust.Good, "", root, leaf, response, stale.asCRL(t, root, responder))
	stale.revoked = year(2029)
	wantState(t, trust.Unknown, "responder that is revoked", root, leaf, response, stale.asCRL(t, root, responder))
	wantState(t, trust.Good, "", root, leaf, response, stale.asCRL(t, namesake, responder))
	wantState(t, trust.Unknown, "responder that is revoked", root, leaf, response, stale.asResponse(t, root, responder))
}

func TestWhereAResponderIsFound(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf, responder := issue(t, "lab", root), issue(t, "responder", root, asResponder)
	holding := func(list ...[]byte) []byte {
		return replyBy(responder, root, leaf, func(r *reply) { r.certificates = field(0, sequence(list...)) })
	}
	config := requiring(supplying(under(root), holding()))
	want(t, fault.Unchecked)(accept(t, config, now, leaf))
	want(t, accepted)(accept(t, config, now, leaf, responder))
	want(t, accepted)(accept(t, config, trust.Evidence{Time: now.Time, Certificates: responder.Certs()}, leaf))

	expired := reissue(t, responder, root, dates(2001, 2002)).Cert.Raw
	wantState(t, trust.Good, "", root, leaf, holding(sequence(), expired, responder.Cert.Raw, expired))
	wantState(t, trust.Unknown, "", root, leaf, holding(slices.Repeat(sequence(), 8), responder.Cert.Raw))
	large := reissue(t, responder, root, with(standard(99, false, make([]byte, 16<<10))))
	wantState(t, trust.Unknown, "", root, leaf, holding(large.Cert.Raw))

	var unreadable [][]byte
	for range 17 {
		unreadable = append(unreadable, holding(slices.Repeat(sequence(), 8)))
	}
	wantLimit(t)(accept(t, under(root), carrying(unreadable...), leaf))

	// Responders that are of use cost nothing.
	judge := trust.NewJudge(t.Context(), requiring(under(root)), 3)
	for range 5 {
		response := replyBy(reissue(t, responder, root), root, leaf, nil)
		want(t, accepted)(judge.Accept(leaf.Key.Public(), leaf.Certs(), carrying(response)))
	}
}

func TestMalformedResponses(t *testing.T) {
	root := issueCA(t, "root", nil)
	null := asn1.NullBytes
	changed := func(change func(*reply)) []byte { return replyBy(root, root, root, change) }
	wrapped := func(kind asn1.ObjectIdentifier) []byte {
		return sequence(marshal(asn1.Enumerated(0)), field(0, sequence(marshal(kind), marshal(changed(nil)))))
	}
	must(trust.ParseResponse(wrapped(asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 1})))
	must(trust.ParseResponse(changed(func(r *reply) { r.repeats = 8 })))
	for what, response := range map[string][]byte{
		"nothing":               nil,
		"a CRL":                 root.CRL(t, nil),
		"another type":          wrapped(asn1.ObjectIdentifier{1, 2}),
		"success, and no more":  sequence(marshal(asn1.Enumerated(0))),
		"version 2":             changed(func(r *reply) { r.version = field(0, marshal(1)) }),
		"no responder":          changed(func(r *reply) { r.responder = nil }),
		"a bad responder":       changed(func(r *reply) { r.responder = field(1, null) }),
		"an empty key ID":       changed(func(r *reply) { r.responder = field(2, marshal([]byte{})) }),
		"a bad time":            changed(func(r *reply) { r.producedAt = generalized("now") }),
		"no serial number":      changed(func(r *reply) { r.serial = nil }),
		"good, and more":        changed(func(r *reply) { r.status = text(0, "x") }),
		"a fourth status":       changed(func(r *reply) { r.status = text(3, "") }),
		"revoked with no date":  changed(func(r *reply) { r.status = field(1) }),
		"a bad reason":          changed(func(r *reply) { r.status = field(1, r.producedAt, field(0, null)) }),
		"a bad next time":       changed(func(r *reply) { r.dates = slices.Concat(r.producedAt, field(0, null)) }),
		"more in an answer":     changed(func(r *reply) { r.dates = slices.Concat(r.dates, null) }),
		"bad answer extensions": changed(func(r *reply) { r.dates = slices.Concat(r.dates, field(1, null)) }),
		"bad extensions":        changed(func(r *reply) { r.extensions = field(1, null) }),
		"an unknown field":      changed(func(r *reply) { r.extensions = null }),
		"bad certificates":      changed(func(r *reply) { r.certificates = null }),
		"one answer many times": changed(func(r *reply) { r.repeats = 9 }),
	} {
		if _, err := trust.ParseResponse(response); err == nil {
			t.Errorf("%s is taken", what)
		}
	}
	if _, err := trust.ParseResponse(ocsp.TryLaterErrorResponse); err == nil || !strings.Contains(err.Error(), "tryLater") {
		t.Errorf("got %v", err)
	}
}
