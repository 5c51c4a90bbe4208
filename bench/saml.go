package main

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/keyfile"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// samlResponse is in the corpus, and lacks its ending.
const samlResponse = "signed/saml/pingfederate-response"

func (b *bench) saml() (*report, error) {
	data, err := readCorpus(samlResponse + ".xml")
	if err != nil {
		return nil, err
	}
	trust, err := readCorpus(samlResponse + ".pem")
	if err != nil {
		return nil, err
	}
	certs, _, err := keyfile.ParseTrust(trust)
	if err != nil {
		return nil, err
	}
	parsed := etree.NewDocument()
	if err := parsed.ReadFromBytes(data); err != nil {
		return nil, err
	}
	clock := dsig.NewFakeClockAt(time.Date(2017, 9, 8, 0, 0, 0, 0, time.UTC)) // the certificate has expired since
	verifier := dsig.Verifier{Certificates: certs, Clock: clock}
	requiring := verifier
	requiring.Require = []string{"/Response"}
	theirs := goxmldsig.NewDefaultValidationContext(&goxmldsig.MemoryX509CertificateStore{Roots: certs})
	theirs.Clock = clock
	ours := dsig.FromValidationContext(theirs)
	check, err := rsaCheck(verifier, data, parsed)
	if err != nil {
		return nil, err
	}

	toVerdict := &call{name: "xmlcsr, `Verify`", do: func() error {
		_, err := verifier.Verify(data)
		return err
	}}
	toElement := &call{name: "xmlcsr, `Verify` and `Element`", do: func() error {
		result, err := requiring.Verify(data)
		if err != nil {
			return err
		}
		return isResponse(result.Element("/Response"))
	}}
	toText := &call{name: "xmlcsr, `Open` and `Text`", do: func() error {
		content, err := verifier.Open(data)
		if err != nil {
			return err
		}
		_, err = content.Text("//NameID")
		return err
	}}
	theirBytes := &call{name: "goxmldsig, parsing and `Validate`", do: func() error {
		doc := etree.NewDocument()
		if err := doc.ReadFromBytes(data); err != nil {
			return err
		}
		return isResponse(theirs.Validate(doc.Root()))
	}}
	ourTree := &call{name: "xmlcsr, `Validate`", do: func() error { return isResponse(ours.Validate(parsed.Root())) }}
	theirTree := &call{name: "goxmldsig, `Validate`", do: func() error {
		return isResponse(theirs.Validate(parsed.Root()))
	}}
	floor := &call{name: "RSA check alone", do: check}
	calls := []*call{toVerdict, toElement, toText, theirBytes, ourTree, theirTree, floor}
	if err := race(b.ctx, b.batches, 80*time.Millisecond, calls...); err != nil {
		return nil, err
	}

	// Only rows that give the same thing are compared.
	rivals := map[*call]*call{toElement: theirBytes, ourTree: theirTree}
	r := new(report)
	title := fmt.Sprintf("%s, %d batches", size(int64(len(data))), b.batches)
	t := newTable(title, "Time", "Allocations", "Allocated", "Against RSA", "Speed")
	for _, c := range calls {
		count, bytes, err := c.allocations()
		if err != nil {
			return nil, err
		}
		speed := ""
		if rival := rivals[c]; rival != nil {
			speed = ratio(rival.seconds, c.seconds)
		}
		t.add(c.name, c.seconds.time(), whole(count), size(bytes), ratio(c.seconds, floor.seconds), speed)
	}
	r.add("saml", t.String())
	return r, nil
}

func isResponse(el *etree.Element, err error) error {
	if err == nil && (el.Tag != "Response" || el.SelectElement("Assertion") == nil) {
		return errors.New("the verified element is not a Response with an Assertion")
	}
	return err
}

// rsaCheck returns the public-key operation of doc's signature, with all else done beforehand.
func rsaCheck(v dsig.Verifier, data []byte, doc *etree.Document) (func() error, error) {
	var digest [sha256.Size]byte
	v.Dump = func(_, reference int, octets []byte) {
		if reference == 0 {
			digest = sha256.Sum256(octets)
		}
	}
	result, err := v.Verify(data)
	if err != nil {
		return nil, err
	}
	key, ok := result.Signatures[0].PublicKey.(*rsa.PublicKey)
	if !ok {
		return nil, errors.New("the response is not signed with RSA")
	}
	lines := xmlchar.Fields(doc.FindElement("//SignatureValue").Text())
	value, err := base64.StdEncoding.DecodeString(strings.Join(lines, ""))
	return func() error { return rsa.VerifyPKCS1v15(key, crypto.SHA256, digest[:], value) }, err
}
