package certs_test

import (
	"encoding/asn1"
	"encoding/pem"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func der(kind tag.Tag, contents ...[]byte) []byte {
	var b cryptobyte.Builder
	b.AddASN1(kind, func(b *cryptobyte.Builder) { b.AddBytes(slices.Concat(contents...)) })
	return b.BytesOrPanic()
}

func sequence(contents ...[]byte) []byte { return der(tag.SEQUENCE, contents...) }

func oid(arcs ...int) []byte { return must(asn1.Marshal(asn1.ObjectIdentifier(arcs))) }

// attribute encodes one of type 2.5.4.number, and name a Name that has one attribute in each RDN.
func attribute(number int, kind tag.Tag, value string) []byte {
	return sequence(oid(2, 5, 4, number), der(kind, []byte(value)))
}

func name(attributes ...[]byte) []byte {
	var rdns [][]byte
	for _, a := range attributes {
		rdns = append(rdns, der(tag.SET, a))
	}
	return sequence(rdns...)
}

func commonName(kind tag.Tag, value string) []byte { return name(attribute(3, kind, value)) }

// openssl runs a command in dir, and returns the DER of the PEM that it prints, if any.
func openssl(t *testing.T, dir, args string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "openssl"), strings.Fields(args)...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("openssl %s: %v\n%s", args, err, out)
	}
	if block, _ := pem.Decode(out); block != nil {
		return block.Bytes
	}
	return nil
}
