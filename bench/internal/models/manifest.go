package models

import (
	"crypto"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// signManifest is Hussain's model. It adds a signature to root whose SignedInfo
// refers only to a ds:Manifest, which refers to each element by its ID.
func signManifest(root *etree.Element, ids ...string) (check, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	signature := root.CreateElement("ds:Signature")
	signature.CreateAttr("xmlns:ds", dsig.Namespace)
	info := signature.CreateElement("ds:SignedInfo")
	value := signature.CreateElement("ds:SignatureValue")
	manifest := signature.CreateElement("ds:Object").CreateElement("ds:Manifest")
	manifest.CreateAttr("Id", "manifest")
	for _, id := range ids {
		if _, err := addReference(manifest, byID(root, id)); err != nil {
			return nil, err
		}
	}
	addMethod(info, "ds:CanonicalizationMethod", c14n.Exclusive)
	addMethod(info, "ds:SignatureMethod", dsig.Ed25519SignatureMethod)
	reference, err := addReference(info, manifest)
	if err != nil {
		return nil, err
	}
	reference.CreateAttr("Type", dsig.Namespace+"Manifest")
	octets, err := exclusive(info)
	if err != nil {
		return nil, err
	}
	value.SetText(base64.StdEncoding.EncodeToString(ed25519.Sign(private, octets)))

	verifier := &dsig.Verifier{PublicKeys: []crypto.PublicKey{public}}
	return func(root *etree.Element) (bool, error) {
		doc, err := dsig.Marshal(root)
		if err != nil {
			return false, err
		}
		if _, err = verifier.Verify(doc); slices.Equal(dsig.Causes(err), []dsig.Cause{dsig.ErrContent}) {
			return false, nil
		}
		return err == nil, err // any other failure is the experiment's fault
	}, nil
}

func addReference(list, target *etree.Element) (*etree.Element, error) {
	if target == nil {
		return nil, errors.New("an element for the Manifest is missing")
	}
	octets, err := exclusive(target)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(octets)
	reference := list.CreateElement("ds:Reference")
	reference.CreateAttr("URI", "#"+target.SelectAttrValue("Id", ""))
	addMethod(reference.CreateElement("ds:Transforms"), "ds:Transform", c14n.Exclusive)
	addMethod(reference, "ds:DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256")
	reference.CreateElement("ds:DigestValue").SetText(base64.StdEncoding.EncodeToString(sum[:]))
	return reference, nil
}

func addMethod(parent *etree.Element, name, algorithm string) {
	parent.CreateElement(name).CreateAttr("Algorithm", algorithm)
}

func exclusive(el *etree.Element) ([]byte, error) {
	return c14n.Append(nil, tree.Subtree{Element: el}, c14n.Options{Method: c14n.Method{Kind: c14n.Exc}})
}
