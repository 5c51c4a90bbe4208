package trust_test

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// elements splits DER into its elements, or returns nil if it is not DER.
func elements(data cryptobyte.String) (list [][]byte) {
	for !data.Empty() {
		var element cryptobyte.String
		var kind tag.Tag
		if !data.ReadAnyASN1Element(&element, &kind) {
			return nil
		}
		list = append(list, element)
	}
	return list
}

// damaged yields data with each element in turn given a wrong tag, and cut short at the end of its
// parent. The name has the element's place, as in "0.2.1". It does not look inside the opaque places.
func damaged(data []byte, place string, opaque []string) iter.Seq2[string, []byte] {
	const wrongTag, constructed = 0x5e, 0x20
	return func(yield func(string, []byte) bool) {
		list := elements(data)
		for i, element := range list {
			here := strings.TrimPrefix(fmt.Sprint(place, ".", i), ".")
			before, after := slices.Concat(list[:i]...), slices.Concat(list[i+1:]...)
			yield(here+" with a wrong tag", slices.Concat(before, []byte{wrongTag}, element[1:], after))
			yield(here+" cut short", slices.Concat(before, element[:len(element)-1]))
			kind := tag.Tag(element[0])
			if slices.Contains(opaque, here) || kind&constructed == 0 && kind != tag.OCTET_STRING {
				continue
			}
			var contents cryptobyte.String
			(*cryptobyte.String)(&element).ReadASN1(&contents, kind)
			for name, inner := range damaged(contents, here, opaque) {
				yield(name, slices.Concat(before, der(kind, inner), after))
			}
		}
	}
}

func refusesDamage[T any](t *testing.T, parse func([]byte) (*T, error), whole []byte, opaque ...string) {
	t.Helper()
	must(parse(whole))
	count := 0
	for name, data := range damaged(whole, "", opaque) {
		count++
		if _, err := parse(data); err == nil {
			t.Errorf("%s is taken", name)
		}
	}
	if count < 50 {
		t.Errorf("only %d kinds of damage", count)
	}
}

func TestEveryFieldOfACRLIsChecked(t *testing.T) {
	root := issueCA(t, "root", nil)
	no := "\x00"
	scope := scoped(fullName(uriName("x")), text(1, no), text(2, no), text(3, no), text(4, no), text(5, no))
	entry := entryOf("\x01", standard(21, true, marshal(asn1.Enumerated(1))), standard(29, false, sequence(uriName("x"))))
	crl := signedBy(root, sequence(marshal(1), ecdsaWithSHA256, sequence(), marshal(year(2024)), marshal(year(2060)),
		sequence(entry), field(0, marshal([]pkix.Extension{scope}))))
	refusesDamage(t, trust.ParseCRL, crl)
}

func TestEveryFieldOfAResponseIsChecked(t *testing.T) {
	root := issueCA(t, "root", nil)
	const basic = "0.1.0.1.0"
	for _, responder := range [][]byte{field(1, sequence()), field(2, marshal([]byte{1}))} {
		reply := replyBy(root, root, root, func(r *reply) {
			r.version = field(0, marshal(0))
			r.responder = responder
			r.nameHash, r.keyHash = marshal([]byte{1}), marshal([]byte{1})
			r.status = field(1, r.producedAt, field(0, marshal(asn1.Enumerated(1))))
			r.extensions = field(1, marshal([]pkix.Extension{standard(99, true, nil)}))
			r.dates = slices.Concat(r.dates, r.extensions)
		})
		kind := marshal(asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 1})
		response := sequence(marshal(asn1.Enumerated(0)), field(0, sequence(kind, marshal(reply))))
		// The algorithm is read when the signature is checked, and a certificate when it is needed.
		refusesDamage(t, trust.ParseResponse, response, basic+".1", basic+".3.0")
	}
}
