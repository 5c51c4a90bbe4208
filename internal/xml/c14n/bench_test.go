package c14n_test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

func BenchmarkCanonicalise(b *testing.B) {
	const line = `<p:Line n="17" unit="m"><p:Item>Cable, red &amp; black</p:Item><Price currency="EUR">12.50</Price></p:Line>` + "\n"
	for _, lines := range []int{10, 10_000} {
		text := `<Order xmlns="urn:order" xmlns:p="urn:part">` + strings.Repeat(line, lines) + `</Order>`
		parsed := parse.String(text, parse.Options{})
		doc, err := tree.Read(parsed)
		if err != nil {
			b.Fatal(err)
		}
		flat := func() c14n.Digester { return c14n.FlatHash(sha256.New()) }
		for _, c := range []struct {
			name string
			src  event.Source
			opts c14n.Options
			sink func() c14n.Digester
		}{
			{"parser/inclusive", parsed, c14n.Options{}, flat},
			{"parser/exclusive", parsed, c14n.Options{Method: c14n.Method{Kind: c14n.Exc}}, flat},
			{"parser/treehash", parsed, c14n.Options{Marks: true}, func() c14n.Digester { return c14n.TreeHash(sha256.New) }},
			{"etree/inclusive", tree.Source{Element: doc.Root()}, c14n.Options{}, flat},
		} {
			b.Run(fmt.Sprintf("%s/%d", c.name, lines), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				b.ReportAllocs()
				for b.Loop() {
					sink := c.sink()
					if err := c14n.Copy(sink, c.src, c.opts); err != nil {
						b.Fatal(err)
					}
					sink.Sum()
				}
			})
		}
	}
}
