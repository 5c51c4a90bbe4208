package dsig_test

import (
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func ExampleUnmarshal() {
	received := []byte("<?xml version='1.0' encoding='ISO-8859-1'?><Order note='two\nlines'>M\xFCller</Order>")
	doc, err := dsig.Unmarshal(received)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(doc.Root().SelectAttrValue("note", ""))
	fmt.Println(doc.Root().Text())
	// Output:
	// two lines
	// Müller
}

func TestUnmarshalKeepsASignatureValid(t *testing.T) {
	id := testenv.ID(t, "rsa", "unmarshal")
	signer := dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModeStandard}
	validator := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{Roots: id.Certs()})
	for name, codec := range map[string]encoding.Encoding{
		"UTF-8":      unicode.UTF8BOM,
		"UTF-16":     unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"ISO-8859-1": charmap.ISO8859_1,
	} {
		text := "<?xml version='1.0' encoding='" + name + "'?>\r\n<a k='1\r\n\t2&#10;'>ü\r\n<![CDATA[<]]>&#13;</a>"
		data, err := codec.NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		signed, err := signer.Sign(data)
		if err != nil {
			t.Fatal(err)
		}
		for _, trip := range []string{"as signed", "after Marshal"} {
			doc, err := dsig.Unmarshal(signed)
			if err != nil {
				t.Fatalf("%s, %s: %v", name, trip, err)
			}
			el, err := validator.Validate(doc.Root())
			if err != nil {
				t.Fatalf("%s, %s: %v", name, trip, err)
			}
			if k := el.SelectAttrValue("k", ""); k != "1  2\n" || el.Text() != "ü\n<\r" {
				t.Errorf("%s, %s: got %q and %q", name, trip, k, el.Text())
			}
			if signed, err = dsig.Marshal(doc.Root()); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestUnmarshalRefuses(t *testing.T) {
	for text, want := range map[string]error{
		"":                                     dsig.ErrSyntax,
		"<a k='1' k='2'/>":                     dsig.ErrSyntax,
		"<p:a/>":                               dsig.ErrSyntax,
		"<a/><b/>":                             dsig.ErrSyntax,
		"<!DOCTYPE a [<!ENTITY e '1'>]><a/>":   dsig.ErrSyntax,
		strings.Repeat("<a>", 2000) + "</end>": dsig.ErrLimit,
	} {
		doc, err := dsig.Unmarshal([]byte(text))
		if e, ok := errors.AsType[*dsig.Error](err); doc != nil || !errors.Is(err, want) || !ok || e.Line != 1 {
			t.Errorf("%.40q: got %v, want %v on line 1", text, err, want)
		}
	}
}
