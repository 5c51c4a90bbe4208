package main

import (
	"encoding/base64"
	"net/url"
	"time"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"

	"github.com/xmlcsr/xmlcsr/dsig"
)

const (
	idpName   = "https://idp.example.org"
	spName    = "https://sp.example.org"
	requestID = "request-1"
)

var acsURL = url.URL{Scheme: "https", Host: "sp.example.org", Path: "/acs"}

// An identityProvider stands in for the other party.
type identityProvider struct{ keys dsig.X509KeyStore }

// serviceProvider returns one that trusts idp.
func (idp identityProvider) serviceProvider(hook saml.SignatureVerifier) (*saml.ServiceProvider, error) {
	_, der, err := idp.keys.GetKeyPair()
	if err != nil {
		return nil, err
	}
	cert := base64.StdEncoding.EncodeToString(der)
	return &saml.ServiceProvider{
		EntityID: spName, AcsURL: acsURL, IDPMetadata: &saml.EntityDescriptor{EntityID: idpName}, IDPCertificate: &cert,
		SignatureVerifier: hook,
	}, nil
}

// response returns an unsigned Response that logs user in.
func response(user string) *etree.Element {
	now := time.Now().UTC()
	until := now.Add(time.Minute)
	assertion := &saml.Assertion{
		ID: "assertion-1", Version: "2.0", IssueInstant: now, Issuer: saml.Issuer{Value: idpName},
		Subject: &saml.Subject{
			NameID: &saml.NameID{Value: user},
			SubjectConfirmations: []saml.SubjectConfirmation{{
				Method: "urn:oasis:names:tc:SAML:2.0:cm:bearer",
				SubjectConfirmationData: &saml.SubjectConfirmationData{
					InResponseTo: requestID,
					Recipient:    acsURL.String(),
					NotOnOrAfter: until,
				},
			}},
		},
		Conditions: &saml.Conditions{
			NotBefore:            now,
			NotOnOrAfter:         until,
			AudienceRestrictions: []saml.AudienceRestriction{{Audience: saml.Audience{Value: spName}}},
		},
		AuthnStatements: []saml.AuthnStatement{{AuthnInstant: now}},
	}
	return (&saml.Response{
		ID: "response-1", Version: "2.0", IssueInstant: now, InResponseTo: requestID, Destination: acsURL.String(),
		Issuer:    &saml.Issuer{Value: idpName},
		Status:    saml.Status{StatusCode: saml.StatusCode{Value: saml.StatusSuccess}},
		Assertion: assertion,
	}).Element()
}

// sign returns the document that el is in, with el signed.
func (idp identityProvider) sign(el *etree.Element, binding *dsig.Binding) ([]byte, error) {
	ctx := dsig.NewDefaultSigningContext(idp.keys)
	ctx.Canonicalizer = dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList("")
	ctx.Binding = binding
	signed, err := ctx.SignEnveloped(el)
	if err != nil {
		return nil, err
	}
	// SAML's schema wants the signature after the Issuer. No digest depends on its place.
	signed.InsertChildAt(signed.SelectElement("Issuer").Index()+1, signed.SelectElement("Signature"))
	if parent := el.Parent(); parent != nil {
		parent.InsertChildAt(el.Index(), signed)
		parent.RemoveChild(el)
	}
	return dsig.Marshal(signed)
}
