package main

import (
	"bufio"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A shape writes a kind of input, of about size bytes, into the current
// section's folder, and returns the contest on it.
type shape func(b *bench, size int64) (*contest, error)

// The files of a contest.
const (
	plainFile    = "plain.xml"
	templateFile = "template.xml" // the same with a Signature for xmlsec1 to fill in
	signedFile   = "signed.xml"
	dataFile     = "data.bin"
)

// The references that xmlcsr's standard mode writes, as xmlsec1 wants them described.
const (
	digestOf = `<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue/></ds:Reference>`

	wholeReference = `<ds:Reference URI=""><ds:Transforms>` +
		`<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>` +
		`<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></ds:Transforms>` + digestOf
	outsideReference = `<ds:Reference URI="` + dataFile + `">` + digestOf
	base64Reference  = `<ds:Reference URI="#payload"><ds:Transforms>` +
		`<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#base64"/></ds:Transforms>` + digestOf
)

// withTemplate adds a Signature with references before the last end tag in text.
func withTemplate(text, references string) string {
	end := strings.LastIndex(text, "</")
	return text[:end] + `<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:SignedInfo>` +
		`<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>` +
		`<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>` + references +
		`</ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo></ds:Signature>` + text[end:]
}

// A repetition is a document whose middle stands count times.
type repetition struct {
	head, middle, tail string
	count              int64
	utf16              bool
}

func (r repetition) write(path string) error {
	return create(path, func(f io.Writer) error {
		var encoder transform.Transformer = transform.Nop
		if r.utf16 {
			encoder = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
		}
		buffered := bufio.NewWriterSize(f, mb)
		w := transform.NewWriter(buffered, encoder)
		fmt.Fprint(w, r.head) // Flush reports a failure
		for range r.count {
			fmt.Fprint(w, r.middle)
		}
		fmt.Fprint(w, r.tail)
		return errors.Join(w.Close(), buffered.Flush())
	})
}

// writeBoth writes the document for xmlcsr, and with a template for xmlsec1.
func (b *bench) writeBoth(r repetition, references string) error {
	if err := r.write(b.path(plainFile)); err != nil {
		return err
	}
	r.tail = withTemplate(r.tail, references)
	return r.write(b.path(templateFile))
}

// statementOf returns a bank statement whose entries are repeated up to about size characters.
func statementOf(size int64) (repetition, error) {
	data, err := readCorpus("documents/iso20022-camt053.xml")
	if err != nil {
		return repetition{}, err
	}
	text := string(data)
	first := strings.Index(text, "<Ntry>")
	end := strings.LastIndex(text, "</Ntry>") + len("</Ntry>")
	if first < 0 || end < first {
		return repetition{}, errors.New("the bank statement has no entries")
	}
	first = strings.LastIndexByte(text[:first], '\n') // with its indentation
	entries := text[first:end]
	return repetition{head: text[:first], middle: entries, tail: text[end:], count: size / int64(len(entries))}, nil
}

// spoilStatement changes the status of an entry in the signed statement.
func (b *bench) spoilStatement() error { return replaceIn(b.path(signedFile), ">BOOK<", ">PDNG<") }

func (b *bench) statement(size int64) (*contest, error) {
	doc, err := statementOf(size)
	if err != nil {
		return nil, err
	}
	c := &contest{
		standard: b.xmlcsr(standardMode, nil, nil),
		xmlsec:   b.xmlsec(),
		others:   []*contender{b.xmlcsr(csrMode, nil, nil), b.xmlcsr(portableMode, nil, nil), b.goxmldsig()},
		spoil:    b.spoilStatement,
	}
	return c, b.writeBoth(doc, wholeReference)
}

// hugeStatement shows that memory does not grow. The others would need over 10 GB.
func (b *bench) hugeStatement(size int64) (*contest, error) {
	doc, err := statementOf(size)
	if err != nil {
		return nil, err
	}
	c := &contest{
		standard: b.xmlcsr(standardMode, nil, nil),
		others:   []*contender{b.xmlcsr(csrMode, nil, nil), b.xmlcsr(portableMode, nil, nil)},
		spoil:    b.spoilStatement,
	}
	for _, each := range c.all() {
		each.once = true
	}
	return c, doc.write(b.path(plainFile))
}

func (b *bench) statementInUTF16(size int64) (*contest, error) {
	doc, err := statementOf(size / 2)
	if err != nil {
		return nil, err
	}
	doc.head = strings.Replace(doc.head, "UTF-8", "UTF-16", 1)
	doc.utf16 = true
	c := &contest{
		standard: b.xmlcsr(standardMode, nil, nil),
		xmlsec:   b.xmlsec(),
		spoil:    func() error { return replaceIn(b.path(signedFile), ">\x00B\x00O\x00O", ">\x00L\x00O\x00O") },
	}
	return c, b.writeBoth(doc, wholeReference)
}

func (b *bench) outsideData(size int64) (*contest, error) {
	data := b.path(dataFile)
	err := create(data, func(w io.Writer) error {
		_, err := io.CopyN(w, noise(), size)
		return err
	})
	if err != nil {
		return nil, err
	}
	supply := dataFile + "=" + data
	c := &contest{
		standard: b.xmlcsr(standardMode, []string{"--data", supply}, []string{"--resolve", supply}),
		xmlsec:   b.xmlsec("--url-map:"+dataFile, data),
		spoil:    func() error { return replaceIn(data, "\x00", "\x01") },
	}
	return c, b.writeBoth(repetition{head: "<Delivery>", tail: "</Delivery>\n"}, wholeReference+outsideReference)
}

func (b *bench) base64Payload(size int64) (*contest, error) {
	const lines, lineOctets = 1000, 57 // which make 76 characters, as in MIME
	var text strings.Builder
	octets := make([]byte, lineOctets)
	source := noise()
	for range lines {
		_, _ = source.Read(octets) // it never fails
		text.WriteString(base64.StdEncoding.EncodeToString(octets) + "\n")
	}
	doc := repetition{
		head:   `<Delivery><Payload Id="payload">`,
		middle: text.String(),
		tail:   "</Payload></Delivery>\n",
		count:  size / int64(text.Len()),
	}
	c := &contest{
		standard: b.xmlcsr(standardMode, []string{"--ref", "#payload", "--transform", "base64"}, nil),
		xmlsec:   b.xmlsec("--id-attr:Id", "Payload"),
		spoil:    func() error { return replaceIn(b.path(signedFile), "\n</Payload>", "AAAA</Payload>") },
	}
	return c, b.writeBoth(doc, base64Reference)
}

// noise returns the same endless octets on every run.
func noise() io.Reader { return rand.NewChaCha8([32]byte{}) }

func replaceIn(path, old, with string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(path, []byte(strings.Replace(string(data), old, with, 1)), 0o600)
}
