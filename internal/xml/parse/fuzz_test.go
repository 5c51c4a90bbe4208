package parse_test

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

func FuzzParse(f *testing.F) {
	for _, c := range append(wellFormed, illFormed...) {
		f.Add(c[0])
	}
	f.Add("\xFF\xFE<\x00a\x00/\x00>\x00")
	f.Add("<?xml version='1.0' encoding='ISO-2022-JP'?><a>\x1B$BF|\x1B(B</a>")
	opts := parse.Options{AllowDTD: true, Limits: limit.XML{EntityBytes: 4096}}
	f.Fuzz(func(t *testing.T, text string) {
		samePieces(t, text, opts)
		want, err := canonical(parse.String(text, opts))
		streamed, streamErr := canonical(parse.Stream(strings.NewReader(text), int64(len(text)), opts))
		if (err == nil) != (streamErr == nil) || streamed != want && err == nil {
			t.Fatalf("whole: %q, %v\nstreamed: %q, %v", want, err, streamed, streamErr)
		}
		if err != nil {
			if e, ok := errors.AsType[*parse.Error](err); !ok || e.Line < 1 || e.Column < 1 {
				t.Fatalf("an error with no position: %v", err)
			}
			return
		}
		if strings.Contains(want, "\r") {
			return // from an entity, in a comment or an instruction, where no tree can be written with it
		}
		doc, err := tree.Read(parse.String(text, opts))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := canonical(tree.Source{Element: doc.Root()}); err != nil || got != want {
			t.Fatalf("through a tree: %q, %v; want %q", got, err, want)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	r := xmlgen.Rand(1)
	for name, text := range map[string]string{
		"records": "<a>" + strings.Repeat(`<line n="17"><item>Cable, red</item><price currency="EUR">12.50</price></line>`, 20_000) + "</a>",
		"untidy":  xmlgen.Tree(r, 10_000).Spell(r),
		"small":   xmlgen.Tree(r, 30).Spell(r),
	} {
		b.Run(name+"/parse", func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				if err := parse.String(text, parse.Options{}).Emit(new(counter)); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(name+"/encoding-xml", func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				var err error
				for d := xml.NewDecoder(strings.NewReader(text)); err == nil; {
					_, err = d.Token()
				}
				if err != io.EOF {
					b.Fatal(err)
				}
			}
		})
	}
}
