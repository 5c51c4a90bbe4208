package whitespace_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/whitespace"
)

func strip(doc string, maxBlank int) (string, error) {
	src := whitespace.Stripped{Base: parse.String(doc, parse.Options{}), MaxBlank: maxBlank}
	octets, err := c14n.Append(nil, src, c14n.Options{})
	return string(octets), err
}

func TestOnlyBlankTextNodesGo(t *testing.T) {
	for doc, want := range map[string]string{
		"<a>\n <b> </b>\t<c> x </c> </a>":                           "<a><b></b><c> x </c></a>",
		"<a> &#32;&amp; </a>":                                       "<a>  &amp; </a>",
		"<a> <!--c--> <?p?> <b/></a>":                               "<a><?p?><b></b></a>",
		"<a>x<!--c--> <!--c-->y</a>":                                "<a>x y</a>",
		"<a>\u00a0<b/></a>":                                         "<a>\u00a0<b></b></a>",
		`<a xml:space="preserve"> <b> </b></a>`:                     `<a xml:space="preserve"> <b> </b></a>`,
		`<a xml:space="preserve"><b xml:space="default"> </b> </a>`: `<a xml:space="preserve"><b xml:space="default"></b> </a>`,
	} {
		if got, err := strip(doc, 100); got != want || err != nil {
			t.Errorf("%q gives %q, %v; want %q", doc, got, err, want)
		}
	}
}

func TestHeldWhiteSpaceIsBounded(t *testing.T) {
	_, err := strip("<a>"+strings.Repeat(" ", 101)+"</a>", 100)
	if _, ok := errors.AsType[*limit.Error](err); !ok {
		t.Errorf("got %v", err)
	}
}
