package models

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/csr"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// certificate has a target, Results, and a related element, Measurements.
const certificate = `<Certificate created="2024-05-02T09:30:00Z">` +
	`<Serial>1041</Serial><Remark>none</Remark>` +
	`<Measurements Id="measurements"><Method>cut-back</Method></Measurements>` +
	`<Results Id="results"><Loss unit="dB">0.35</Loss></Results>` +
	`<Superseded/></Certificate>`

// An Edit changes the certificate after it is protected, and returns its root.
type Edit struct {
	Name  string
	apply func(root *etree.Element) *etree.Element
}

// Edits are the five attacks, and a harmless edit as a control.
var Edits = []Edit{
	{"Text", setText("Results/Loss", "0.15")},
	{"Attribute", func(root *etree.Element) *etree.Element {
		root.FindElement("Results/Loss").CreateAttr("unit", "Np")
		return root
	}},
	{"Move", func(root *etree.Element) *etree.Element {
		root.SelectElement("Superseded").AddChild(root.SelectElement("Results"))
		return root
	}},
	{"Context", setText("Measurements/Method", "backscatter")},
	{"Transplant", transplant},
	{"Unrelated", setText("Remark", "reprinted")},
}

func setText(path, text string) func(*etree.Element) *etree.Element {
	return func(root *etree.Element) *etree.Element {
		root.FindElement(path).SetText(text)
		return root
	}
}

// transplant makes the hardest case: another certificate that holds the target,
// its context and any signature in the same places.
func transplant(root *etree.Element) *etree.Element {
	other := etree.NewElement("Certificate")
	other.CreateAttr("created", "2025-11-17T14:05:00Z")
	other.CreateElement("Serial").SetText("2977")
	for _, el := range root.ChildElements()[1:] {
		other.AddChild(el)
	}
	return other
}

// A check reports whether what was protected still holds in a document.
type check func(root *etree.Element) (bool, error)

// A Row says which of [Edits] a model notices.
type Row struct {
	Model   string
	Noticed []bool
}

// Notices protects an element under each model, makes each edit, and checks again.
func Notices() ([]Row, error) {
	blind := Model{"Bertino, without attributes", func(h crypto.Hash) Digest {
		return byNodes(h, &bertino{noAttributes: true})
	}}
	type scheme struct {
		name    string
		protect func(root *etree.Element) (check, error)
	}
	var schemes []scheme
	for _, m := range []Model{DOMHash, XHash, Devanbu, Bertino, blind, Qiao, Flat} {
		schemes = append(schemes, scheme{m.Name, m.protect})
	}
	schemes = append(schemes,
		scheme{"Hussain", func(root *etree.Element) (check, error) { return signManifest(root, "results") }},
		scheme{"Hussain, context listed too", func(root *etree.Element) (check, error) {
			return signManifest(root, "results", "measurements")
		}},
		scheme{CSR.Name, CSR.protect})

	rows := make([]Row, len(schemes))
	for i, s := range schemes {
		rows[i].Model = s.name
		for _, edit := range Edits {
			noticed, err := try(s.protect, edit)
			if err != nil {
				return nil, fmt.Errorf("%s, edit %s: %w", s.name, edit.Name, err)
			}
			rows[i].Noticed = append(rows[i].Noticed, noticed)
		}
	}
	return rows, nil
}

func try(protect func(*etree.Element) (check, error), edit Edit) (noticed bool, err error) {
	doc, err := tree.Parse([]byte(certificate))
	if err != nil {
		return false, err
	}
	holds, err := protect(doc.Root())
	if err != nil {
		return false, err
	}
	if ok, err := holds(doc.Root()); err != nil {
		return false, err
	} else if !ok {
		return false, errors.New("the check fails before the edit")
	}
	ok, err := holds(edit.apply(doc.Root()))
	return !ok, err
}

func (m Model) protect(root *etree.Element) (check, error) {
	digest := func(root *etree.Element) ([]byte, error) {
		return m.New(crypto.SHA256)(Subject{
			Target:  byID(root, "results"),
			Related: []csr.Node{csr.Element(byID(root, "measurements"))},
			Created: root.SelectAttrValue("created", ""),
		})
	}
	before, err := digest(root)
	return func(root *etree.Element) (bool, error) {
		after, err := digest(root)
		return bytes.Equal(before, after), err
	}, err
}

func byID(root *etree.Element, id string) *etree.Element {
	return root.FindElement(".//*[@Id='" + id + "']")
}
