package trust

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

var oidEmailAddress = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}

// constraints are one CA's name constraints (RFC 5280 §4.2.1.10).
type constraints struct {
	permitted, excluded subtrees
	critical            bool
	size                int // of the extension, in bytes
}

// subtrees has the bases of each form.
type subtrees [formCount][]string

// parseConstraints returns nil, and true, for a certificate that has none.
func parseConstraints(cert *x509.Certificate) (*constraints, bool) {
	for _, e := range cert.Extensions {
		if !e.Id.Equal(certs.OIDNameConstraints) {
			continue
		}
		c := &constraints{critical: e.Critical, size: len(e.Value)}
		fields, ok := sequenceContents(e.Value)
		ok = ok && c.permitted.read(&fields, constructed(0)) && c.excluded.read(&fields, constructed(1))
		return c, ok && fields.Empty()
	}
	return nil, true
}

// read takes an optional GeneralSubtrees. It refuses a maximum, or a minimum other than zero, as the profile does.
func (t *subtrees) read(der *cryptobyte.String, kind tag.Tag) bool {
	const minimumZero = "\x80\x01\x00"
	var list cryptobyte.String
	if !der.ReadOptionalASN1(&list, nil, kind) {
		return false
	}
	for !list.Empty() {
		var subtree cryptobyte.String
		if !list.ReadASN1(&subtree, tag.SEQUENCE) {
			return false
		}
		base, ok := readGeneralName(&subtree)
		if !ok || !subtree.Empty() && string(subtree) != minimumZero {
			return false
		}
		t[base.form] = append(t[base.form], base.value)
	}
	return true
}

// namesOf returns all that constraints apply to: the subject, the addresses in it, and the alternative names.
func namesOf(n *node) (names []generalName, ok bool) {
	if der, has := certs.Extension(n.cert.Extensions, certs.OIDSubjectAltName); has {
		contents, isSequence := sequenceContents(der)
		names, ok = parseGeneralNames(contents)
		if !isSequence || !ok {
			return nil, false
		}
	}
	if n.subject != "" {
		names = append(names, directoryName(n.subject))
	}
	for _, a := range n.cert.Subject.Names {
		if a.Type.Equal(oidEmailAddress) {
			address, _ := a.Value.(string)
			names = append(names, generalName{formEmail, address})
		}
	}
	return names, true
}

// String describes a name in a message.
func (n generalName) String() string {
	switch n.form {
	case formDirectory:
		return "a distinguished name"
	case formEmail, formDNS, formURI:
		return fmt.Sprintf("a name, %.200q,", n.value)
	case formIP:
		return "an IP address"
	}
	return "an alternative name of another form"
}

// allow reports whether c allows all the names, and if not, returns one that it does not.
func (c *constraints) allow(names []generalName) (generalName, bool) {
	for _, name := range names {
		permitted, excluded := c.permitted[name.form], c.excluded[name.form]
		if len(permitted) == 0 && len(excluded) == 0 {
			continue
		}
		within, known := matcherFor(name)
		switch {
		case !known && !c.critical:
			continue
		case within == nil:
			return name, false
		case len(permitted) > 0 && !slices.ContainsFunc(permitted, within):
			return name, false
		case slices.ContainsFunc(excluded, within):
			return name, false
		}
	}
	return generalName{}, true
}

// matcherFor returns the test of whether name is within a base. That is nil
// if the name is malformed, or if its form is not known.
func matcherFor(name generalName) (within func(base string) bool, known bool) {
	switch name.form {
	case formDirectory:
		return func(base string) bool { return certs.Name(name.value).Within(certs.Name(base)) }, true
	case formDNS:
		return dnsMatcher(name.value), true
	case formEmail:
		return emailMatcher(name.value), true
	case formURI:
		return uriMatcher(name.value), true
	case formIP:
		return ipMatcher(name.value), true
	}
	return nil, false
}

// isHost refuses spellings, such as a final dot, by which a host could slip past an excluded subtree.
func isHost(host string) bool {
	return !slices.Contains(strings.Split(host, "."), "") && !strings.ContainsFunc(host, isNotGraphicASCII)
}

func isNotGraphicASCII(r rune) bool { return r <= ' ' || r > '~' }

// matchesHost is the rule for addresses and URIs: a base is one host, or after a dot all the hosts in a domain.
func matchesHost(host, base string) bool {
	if base == "" || base[0] == '.' {
		return len(host) > len(base) && strings.EqualFold(host[len(host)-len(base):], base)
	}
	return strings.EqualFold(host, base)
}

// dnsMatcher also takes a name that adds labels to the left of its base.
func dnsMatcher(host string) func(string) bool {
	if !isHost(host) {
		return nil
	}
	return func(base string) bool {
		cut := len(host) - len(base)
		return matchesHost(host, base) || cut > 0 && host[cut-1] == '.' && strings.EqualFold(host[cut:], base)
	}
}

func emailMatcher(address string) func(string) bool {
	local, host, _ := strings.Cut(address, "@")
	// Quoting would give one mailbox several spellings.
	if local == "" || strings.ContainsAny(address, `"\`) || strings.Contains(host, "@") || !isHost(host) {
		return nil
	}
	return func(base string) bool {
		if baseLocal, baseHost, isMailbox := strings.Cut(base, "@"); isMailbox {
			return local == baseLocal && strings.EqualFold(host, baseHost)
		}
		return matchesHost(host, base)
	}
}

func uriMatcher(uri string) func(string) bool {
	parsed, err := url.Parse(uri)
	if err != nil {
		return nil
	}
	host := parsed.Hostname()
	if _, err := netip.ParseAddr(host); err == nil || !isHost(host) {
		return nil
	}
	return func(base string) bool { return matchesHost(host, base) }
}

// ipMatcher takes a base that is an address and then its mask.
func ipMatcher(address string) func(string) bool {
	if _, ok := netip.AddrFromSlice([]byte(address)); !ok {
		return nil
	}
	return func(base string) bool {
		if len(base) != 2*len(address) {
			return false
		}
		for i := range len(address) {
			if (address[i]^base[i])&base[len(address)+i] != 0 {
				return false
			}
		}
		return true
	}
}
