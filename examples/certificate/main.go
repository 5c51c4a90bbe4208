// Command certificate has a lab and an analyst sign their parts of a calibration
// certificate. It then moves the analyst's results, changes what they rest on, and
// pastes them into another certificate, under a standard signature and under CSR.
package main

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	_ "embed"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
)

//go:embed certificate.xml
var certificate string

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

type office struct {
	mode         dsig.Mode
	lab, analyst crypto.Signer
}

// measure returns a certificate, created on the given day, with the lab's signature.
func (o office) measure(xml string, day int) []byte {
	created := time.Date(2026, 12, day, 9, 30, 0, 0, time.UTC)
	lab := dsig.Signer{Key: o.lab, Mode: o.mode, Clock: dsig.NewFakeClockAt(created)}
	return must(lab.Sign([]byte(xml), dsig.Target{Select: "/Certificate/Measurements"}))
}

// analyse adds the analyst's signature. The results mean nothing without the method.
func (o office) analyse(doc []byte) []byte {
	results := dsig.Target{Select: "/Certificate/Results"}
	if o.mode == dsig.ModeCSR {
		results.Context = []string{"/Certificate/Measurements"}
	}
	analyst := dsig.Signer{Key: o.analyst, Mode: o.mode}
	return must(analyst.Sign(doc, results))
}

func root(doc []byte) *etree.Element {
	tree := etree.NewDocument()
	if err := tree.ReadFromBytes(doc); err != nil {
		log.Fatal(err)
	}
	return tree.Root()
}

// move files the signed results away, out of the reader's sight.
func (o office) move(signed []byte) []byte {
	cert := root(signed)
	cert.CreateElement("Withdrawn").AddChild(cert.SelectElement("Results"))
	return must(dsig.Marshal(cert))
}

// changeContext has the lab change its method and sign again, under the analyst's results.
func (o office) changeContext(signed []byte) []byte {
	return paste(signed, o.measure(strings.Replace(certificate, "Cut-back", "Backscatter", 1), 1))
}

// transplant pastes the results into the next day's certificate, for another fibre.
func (o office) transplant(signed []byte) []byte {
	return paste(signed, o.measure(strings.Replace(certificate, "FA-2026-0417", "FA-2026-0418", 1), 2))
}

// paste copies the results and the analyst's signature from one certificate to another.
func paste(from, to []byte) []byte {
	donor, cert := root(from), root(to)
	at := cert.SelectElement("Results").Index()
	cert.RemoveChildAt(at)
	cert.InsertChildAt(at, donor.SelectElement("Results"))
	cert.AddChild(donor.SelectElements("Signature")[1])
	return must(dsig.Marshal(cert))
}

func main() {
	lab := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	analyst := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	verifier := dsig.Verifier{PublicKeys: []crypto.PublicKey{lab.Public(), analyst.Public()}}
	standard, bound := office{dsig.ModeStandard, lab, analyst}, office{dsig.ModeCSR, lab, analyst}

	results := must(verifier.Open(bound.analyse(bound.measure(certificate, 1)), "/Certificate/Results"))
	fmt.Printf("Signed by the lab and the analyst: %s\n\n", must(results.Text("/Results/Description")))

	const row = "%-16s %-10s %s\n"
	fmt.Printf(row, "attack", "standard", "CSR")
	var reasons []string
	for _, attack := range []struct {
		name string
		do   func(office, []byte) []byte
	}{{"move", office.move}, {"change context", office.changeContext}, {"transplant", office.transplant}} {
		verdict := func(o office) string {
			_, err := verifier.Verify(attack.do(o, o.analyse(o.measure(certificate, 1))))
			if err == nil {
				return "accepted"
			}
			first := dsig.Errors(err)[0]
			reasons = append(reasons, first.Message)
			return "refused: " + string(first.Cause)
		}
		fmt.Printf(row, attack.name, verdict(standard), verdict(bound))
	}
	fmt.Printf("\n%s\n", strings.Join(reasons, "\n"))
}
