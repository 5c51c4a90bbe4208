package main

import (
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
)

const referenceCount = 1000

func (b *bench) references() (*report, error) {
	if err := b.needDisk(4 * b.related[0]); err != nil {
		return nil, err
	}
	tail := new(strings.Builder)
	tail.WriteString("</r:Related>\n")
	targets := make([]dsig.Target, referenceCount)
	for i := range targets {
		fmt.Fprintf(tail, "<r:Entry>%d</r:Entry>\n", i)
		targets[i] = dsig.Target{Select: fmt.Sprintf("/Root/Entry[%d]", i+1), Context: []string{"/Root/Related"}}
	}
	plain, onePath, manyPath := b.path("plain.xml"), b.path("one.xml"), b.path("many.xml")

	r := new(report)
	t := newTable("Related node", "One reference", "1,000 references", "Ratio", "Their signature")
	for _, related := range b.related {
		if err := writeItems(plain, rootStart+"<r:Related>", related, tail.String()+rootEnd); err != nil {
			return nil, err
		}
		one, _, err := b.verification(plain, onePath)
		if err != nil {
			return nil, err
		}
		many, added, err := b.verification(plain, manyPath, targets...)
		if err != nil {
			return nil, err
		}
		if err := race(b.ctx, b.runs, 0, one, many); err != nil {
			return nil, err
		}
		t.add(size(related), one.seconds.time(), many.seconds.time(), ratio(many.seconds, one.seconds), size(added))
	}
	r.add("references", t.String())
	return r, nil
}

// verification signs plain into signed, and returns a call that verifies that, and the bytes added.
func (b *bench) verification(plain, signed string, targets ...dsig.Target) (*call, int64, error) {
	certs := []*x509.Certificate{b.id.cert}
	signer := &dsig.Signer{Key: b.id.key, Certificates: certs}
	var added int64
	err := withFile(plain, func(f *os.File, size int64) error {
		added = -size
		return create(signed, func(w io.Writer) error { return signer.SignStream(b.ctx, w, f, size, targets...) })
	})
	if err != nil {
		return nil, 0, err
	}
	info, err := os.Stat(signed)
	if err != nil {
		return nil, 0, err
	}
	verifier := &dsig.Verifier{Certificates: certs, RequireCSR: true}
	want := max(len(targets), 1)
	return &call{name: info.Name(), do: func() error {
		return withFile(signed, func(f *os.File, size int64) error {
			result, err := verifier.VerifyStream(b.ctx, f, size)
			if err == nil && len(result.Signatures[0].References) != want {
				return fmt.Errorf("%d references were checked, not %d", len(result.Signatures[0].References), want)
			}
			return err
		})
	}}, added + info.Size(), nil
}

func withFile(path string, use func(f *os.File, size int64) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	return use(f, info.Size())
}
