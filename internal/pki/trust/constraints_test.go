package trust_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"slices"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/fault"
)

func emailName(address string) []byte { return text(1, address) }
func dnsName(host string) []byte      { return text(2, host) }
func uriName(uri string) []byte       { return text(6, uri) }
func ipName(bytes ...byte) []byte     { return text(7, string(bytes)) }

func dirName(name pkix.Name) []byte { return field(4, marshal(name.ToRDNSequence())) }

func altNames(names ...[]byte) adjust { return with(standard(17, false, sequence(names...))) }

// Kinds of subtree.
const permitted, excluded = 0, 1

func constrained(kind int, bases ...[]byte) adjust {
	var subtrees [][]byte
	for _, base := range bases {
		subtrees = append(subtrees, sequence(base))
	}
	return with(standard(30, true, sequence(field(kind, subtrees...))))
}

// acceptNamed judges a leaf whose alternative names crypto/x509 may refuse to make or read.
func acceptNamed(t *testing.T, constraint adjust, value []byte, cause fault.Cause) {
	t.Helper()
	root := issueCA(t, "root", nil, constraint)
	leaf := rebuilt(issue(t, "", root), root, func(fields [][]byte) [][]byte {
		fields[7] = field(3, marshal([]pkix.Extension{standard(17, false, value)}))
		return fields
	})
	want(t, cause, "name")(accept(t, under(root), now, leaf))
}

// The examples are those of RFC 5280 §4.2.1.10.
func TestNameForms(t *testing.T) {
	acme := pkix.Name{Country: []string{"US"}, Organization: []string{"Acme"}}
	for i, c := range []struct {
		base                       []byte
		inside, outside, malformed [][]byte
	}{
		{
			dnsName("host.example.com"),
			[][]byte{dnsName("host.example.com"), dnsName("www.HOST.example.com")},
			[][]byte{dnsName("host1.example.com"), dnsName("myhost.example.com"), dnsName("example.com"), dnsName("a.hosx.example.com")},
			[][]byte{dnsName("host.example.com."), dnsName("a b.host.example.com"), dnsName("é.host.example.com")},
		},
		{dnsName(".example.com"), [][]byte{dnsName("a.example.com")}, [][]byte{dnsName("example.com")}, nil},
		{dnsName(""), [][]byte{dnsName("example.com")}, nil, nil},
		{
			emailName("root@example.com"),
			[][]byte{emailName("root@EXAMPLE.com")},
			[][]byte{emailName("Root@example.com"), emailName("root@example.org")},
			[][]byte{emailName(`"root"@example.com`), emailName("root@example.com."), emailName("example.com")},
		},
		{
			emailName("example.com"),
			[][]byte{emailName("a@Example.com")},
			[][]byte{emailName("a@mail.example.com")},
			[][]byte{emailName("@example.com"), emailName("a@b@example.com")},
		},
		{
			emailName(".example.com"),
			[][]byte{emailName("a@mail.example.com")},
			[][]byte{emailName("a@example.com"), emailName("a@mail.example.org")},
			nil,
		},
		{
			uriName("host.example.com"),
			[][]byte{uriName("https://user@host.example.com:8/x")},
			[][]byte{uriName("https://my.host.example.com"), uriName("https://host.example.com@example.org")},
			[][]byte{uriName("urn:host.example.com"), uriName("https://192.0.2.1/"), uriName("https://%")},
		},
		{uriName(".example.com"), [][]byte{uriName("ftp://my.host.example.com")}, [][]byte{uriName("ftp://example.com")}, nil},
		{
			ipName(192, 0, 2, 0, 255, 255, 255, 0),
			[][]byte{ipName(192, 0, 2, 7)},
			[][]byte{ipName(192, 0, 3, 7), ipName(append([]byte{192, 0, 2}, make([]byte, 13)...)...)},
			[][]byte{ipName(192, 0, 2)},
		},
		{
			dirName(acme),
			[][]byte{dirName(acme), dirName(pkix.Name{Country: []string{"us"}, Organization: []string{"ACME "}, CommonName: "a"})},
			[][]byte{
				dirName(pkix.Name{Country: acme.Country}),
				dirName(pkix.Name{Country: acme.Country, Organization: []string{"Acme Two"}}),
				dirName(pkix.Name{Country: acme.Country, Organization: []string{"Acme", "Two"}}),
			},
			[][]byte{field(4, marshal(1))},
		},
		{text(8, "\x2a\x03"), nil, nil, [][]byte{text(8, "\x2a\x03"), text(9, "no such form")}},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			check := func(names [][]byte, ifPermitted, ifExcluded fault.Cause) {
				for _, name := range names {
					t.Logf("%q", name)
					acceptNamed(t, constrained(permitted, c.base), sequence(name), ifPermitted)
					acceptNamed(t, constrained(excluded, c.base), sequence(name), ifExcluded)
				}
			}
			check(c.inside, accepted, fault.Untrusted)
			check(c.outside, fault.Untrusted, accepted)
			check(c.malformed, fault.Untrusted, fault.Untrusted)
		})
	}
}

func TestWhichNamesAreConstrained(t *testing.T) {
	inside, outside := dnsName("a.example"), dnsName("b.example")
	only := constrained(permitted, inside, dnsName("c.example"))
	refused := want(t, fault.Untrusted, "name constraints")
	refused(acceptChain(t, altNames(inside, outside), nil, only))
	refused(acceptChain(t, altNames(outside), only, nil))
	refused(acceptChain(t, nil, altNames(outside), only))
	refused(acceptChain(t, altNames(inside), constrained(permitted, outside), only))
	want(t, accepted)(acceptChain(t, altNames(inside, emailName("not an address"), text(8, "\x2a")), all(only, altNames(outside))))
	// A self-issued certificate is exempt, unless it is the signer's.
	want(t, accepted)(acceptChain(t, nil, all(named("root"), altNames(outside)), all(named("root"), only)))
	refused(acceptChain(t, all(named("root"), altNames(outside)), all(named("root"), only)))

	// The subject counts, unless it is empty, and so does an address in it.
	want(t, accepted)(acceptChain(t, nil, constrained(permitted, dirName(pkix.Name{CommonName: "leaf"}))))
	refused(acceptChain(t, nil, constrained(permitted, dirName(pkix.Name{CommonName: "other"}))))
	want(t, accepted)(acceptChain(t, all(named(""), altNames(inside)), constrained(permitted, dirName(pkix.Name{CommonName: "other"}))))
	address := func(c *x509.Certificate) {
		c.Subject.ExtraNames = []pkix.AttributeTypeAndValue{{Type: asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}, Value: "x@a.example"}}
	}
	want(t, accepted)(acceptChain(t, address, constrained(permitted, emailName("a.example"))))
	refused(acceptChain(t, all(address, altNames(inside)), constrained(permitted, emailName("b.example"))))
}

func TestConstraintsThatCannotBeFollowed(t *testing.T) {
	base := dnsName("a.example")
	raw := func(critical bool, subtree ...[]byte) adjust {
		return with(standard(30, critical, sequence(field(permitted, sequence(subtree...)))))
	}
	want(t, accepted)(acceptChain(t, nil, raw(true, base, text(0, "\x00"))))
	for _, subtree := range [][][]byte{{base, text(0, "\x01")}, {base, text(1, "\x01")}, {field(4, marshal(1))}} {
		want(t, fault.Untrusted, "cannot be read")(acceptChain(t, nil, raw(false, subtree...)))
	}
	// crypto/x509 refuses these itself, but a caller may have built the root by hand.
	root := issueCA(t, "root", nil)
	cutShort := func(der []byte) []byte { return der[:len(der)-1] }
	for _, value := range [][]byte{
		nil, sequence(base), sequence(field(excluded, field(9, base))), sequence(cutShort(field(permitted, base))),
		sequence(field(permitted, sequence(cutShort(base)))),
	} {
		built := posingAs(root, func(c *x509.Certificate) { c.Extensions = []pkix.Extension{standard(30, true, value)} })
		want(t, fault.Untrusted, "cannot be read")(accept(t, under(built), now, issue(t, "lab", root)))
	}
	// Only a critical constraint on a form that is not known refuses it, but any on a form that is.
	registered := text(8, "\x2a\x03")
	want(t, accepted)(acceptChain(t, altNames(registered), raw(false, registered)))
	want(t, fault.Untrusted)(acceptChain(t, altNames(dnsName("b.example")), raw(false, base)))
	acceptNamed(t, raw(false, base), sequence(dnsName("a.example.")), fault.Untrusted)
	acceptNamed(t, raw(true, base), append(sequence(base), 0), fault.Untrusted)
}

func TestWorkOnNamesIsBounded(t *testing.T) {
	name := dnsName("a")
	many := slices.Repeat([][]byte{name}, 6000)
	want(t, accepted)(acceptChain(t, altNames(many[:100]...), constrained(permitted, many[:1000]...)))
	wantLimit(t)(acceptChain(t, altNames(many...), constrained(permitted, many...)))
	// Reading a large certificate again counts too.
	chain := chainOf(t, with(pkix.Extension{Id: unknownExtension.Id, Value: make([]byte, 70_000)}), nil)
	judge := newJudge(t, under(chain[1]))
	var err error
	for range 130 {
		_, err = judge.Accept(chain[0].Key.Public(), chain[0].Certs(), now)
	}
	wantLimit(t)(nil, err)
}
