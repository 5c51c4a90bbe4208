package verify_test

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

var toExclusive = method("Transform", exclusive, "")

func TestAListMustBeSignedWhole(t *testing.T) {
	listed := refer(`URI="#a"`, data)
	whole := manifest(listed + refer(`Id="cut" URI="#a"`, data))
	cut := xpath("not(ancestor-or-self::*[@Id='cut'])")
	for name, reference := range map[string]string{
		"with a hole": refer(manifestType+`URI="#m"`, manifest(listed), cut, toExclusive),
		"opaque":      refer(manifestType+`URI="#m"`, whole, toExclusive, xpath("true()"), toExclusive),
		"outside":     refer(manifestType+`URI="m.xml"`, whole),
	} {
		t.Run(name, func(t *testing.T) {
			r := newRun(t)
			r.Resolver = func(context.Context, string) ([]byte, error) { return []byte(whole), nil }
			r.want(t, "<r>"+data+whole+signature(reference)+"</r>", fault.Unsupported)
		})
	}
	ofAttr := signed(t, dsig.Signer{}, `<r k="v"/>`, dsig.Target{Select: "//@k"})
	typed := resigned(strings.Replace(ofAttr, "<ds:Reference ", "<ds:Reference "+manifestType, 1))
	newRun(t).want(t, typed, fault.Unsupported)
}

// resigned makes the SignedInfo in doc authentic, as it now stands.
func resigned(doc string) string {
	parsed, _ := tree.Parse([]byte(doc))
	options := c14n.Options{Method: c14n.Method{Kind: c14n.Exc}}
	octets, _ := c14n.Append(nil, tree.Subtree{Element: parsed.FindElement("//SignedInfo")}, options)
	value := regexp.MustCompile(`<ds:SignatureValue>.*</ds:SignatureValue>`)
	return value.ReplaceAllLiteralString(doc, value.FindString(signatureOver("", string(octets))))
}

func TestAManifestHasOnlyReferences(t *testing.T) {
	wrong := manifest(refer(`URI="#a"`, data) + element("Object", "", ""))
	newRun(t).want(t, "<r>"+data+wrong+signature(refer(manifestType+`URI="#m"`, wrong))+"</r>", fault.Malformed)
}

func TestTheFormOfBindings(t *testing.T) {
	const root = `<r xmlns:csr="` + syntax.CSRNamespace + `" csr:created="2026-01-02">`
	bindingFor := func(target dsig.Target) string {
		parsed, _ := tree.Parse([]byte(signed(t, dsig.Signer{Mode: dsig.ModePortable}, root+data+"</r>", target)))
		options := c14n.Options{Method: c14n.Method{Kind: c14n.Exc}}
		octets, _ := c14n.Append(nil, tree.Subtree{Element: parsed.FindElement("//Object")}, options)
		return string(octets)
	}
	object := bindingFor(dsig.Target{Select: "#a"})
	toData := refer(`URI="#a"`, data, toExclusive)
	withBindings := func(references, object string) string {
		return root + data + signature(references+refer(bindingsType+`URI="#sig-1-csr"`, object, toExclusive), object) + "</r>"
	}
	newRun(t).want(t, withBindings(toData, object))
	newRun(t).want(t, withBindings(refer(`URI="#a"`, data, method("Transform", "urn:unknown", "")), object), fault.Unsupported)

	csrReference := object[strings.Index(object, "<ds:Reference"):strings.Index(object, "</csr:Bindings>")]
	list := manifest(toData)
	outside := newRun(t)
	outside.Resolver = func(context.Context, string) ([]byte, error) { return nil, nil }
	asKeyInfo := strings.ReplaceAll(object, "ds:Object", "ds:KeyInfo")
	for name, doc := range map[string]string{
		"an ordinary reference":  withBindings(toData, strings.Replace(object, csrReference, toData, 1)),
		"another child":          withBindings(toData, strings.Replace(object, "</csr:Bindings>", "</csr:Bindings><x></x>", 1)),
		"not in an Object":       withBindings(toData, asKeyInfo),
		"only a CSR twin":        resigned(withBindings(csrReference, object)),
		"only a Manifest's twin": strings.Replace(withBindings(refer(manifestType+`URI="#m"`, list, toExclusive), object), data, data+list, 1),
		"a twin with no URI":     withBindings(refer("", ""), bindingFor(dsig.Target{})),
	} {
		t.Run(name, func(t *testing.T) { outside.want(t, doc, fault.Malformed) })
	}

	// An Object that is the root, with the signature left inside it, has no parent to compare.
	inside := signature(refer(bindingsType+`URI="#o"`, element("Object", xmlnsDS+` Id="o"`, ""), method("Transform", syntax.EnvelopedTransform, "")))
	newRun(t).want(t, element("Object", xmlnsDS+` Id="o"`, inside), fault.Unsupported)
}
