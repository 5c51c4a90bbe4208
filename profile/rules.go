package profile

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
	"github.com/xmlcsr/xmlcsr/xades"
)

// rules are a profile's file. docs/profiles.md says what each key means. They never change once they are read.
type rules struct {
	Extends  string `key:"extends"`
	Receiver string `key:"receiver"`
	// Kinds are tried in order.
	Kinds    []kind     `key:"documents"`
	Records  []selector `key:"records"`
	EmptyURI selector   `key:"empty_uri"`
	NoURI    selector   `key:"no_uri"`

	Sign   signRules   `key:"sign"`
	XAdES  xadesRules  `key:"xades"`
	Verify verifyRules `key:"verify"`

	name, text string
	sum        [sha256.Size]byte // of the text, and of those that it extends
}

// Check implements yamlfile.Checker.
func (r *rules) Check() error {
	switch {
	case len(r.Kinds) == 0:
		return errors.New("the profile needs documents, or must extend one that has them")
	case len(r.Records) > 0 && r.EmptyURI.Text != "":
		return errors.New("records and empty_uri both say what an empty URI means")
	case len(r.Verify.OtherPolicies) > 0 && !r.Verify.Policy:
		return errors.New("other_policies needs policy: true")
	case r.Verify.Policy && r.XAdES.Policy == "":
		return errors.New("verifying demands a policy, and xades names none")
	}
	return nil
}

// A kind has the rules for the documents that it fits.
type kind struct {
	Fits      []selector `key:"fits"`
	Namespace string     `key:"namespace"`
	Values    []string   `key:"starts_with"`

	Targets []selector `key:"targets"`
	Require []selector `key:"require"`
	IDs     []string   `key:"add_id"`
	Warning string     `key:"warning"`
	Refusal string     `key:"refuse_to_sign"`
}

// Check implements yamlfile.Checker.
func (k *kind) Check() error {
	if len(k.Fits) == 0 {
		return errors.New("a kind of document needs fits")
	}
	return nil
}

type signRules struct {
	Mode             mode             `key:"mode"`
	Digest           hash             `key:"digest"`
	SignatureMethod  signatureMethod  `key:"signature_method"`
	Canonicalization canonicalization `key:"c14n"`
	PrefixList       string           `key:"prefix_list"`
	Transforms       []transform      `key:"transforms"`
	// Namespaces bind the prefixes in the transforms' XPaths.
	Namespaces map[string]string `key:"ns"`

	NoPrefix           bool          `key:"no_prefix"`
	NoID               bool          `key:"no_signature_id"`
	IDAttribute        string        `key:"id_attr"`
	CreatedFrom        []selector    `key:"created_from"`
	KeyInfo            []keyInfoForm `key:"key_info"`
	SignKeyInfo        bool          `key:"sign_key_info"`
	DataPerCertificate bool          `key:"x509data_per_certificate"`
	Names              nameRules     `key:"names"`

	// Additions are made first. The Container is made only if none of the Places is there.
	Additions []addition `key:"add"`
	Places    []place    `key:"place"`
	Container []addition `key:"container"`
}

type nameRules struct {
	Keywords  map[string]string `key:"keywords"`
	Separator string            `key:"separator"`
	Forward   bool              `key:"certificate_order"`
}

// Check implements yamlfile.Checker.
func (n *nameRules) Check() error {
	if separator := strings.Trim(n.Separator, " "); n.Separator != "" && separator != "," && separator != ";" {
		return errors.New("the separator is a comma or a semicolon, with or without spaces")
	}
	seen := map[string]bool{}
	for name, keyword := range n.Keywords {
		oid := oidOf(name)
		if strings.Trim(oid, "0123456789.") != "" || seen[oid] || !xmlchar.IsASCIIName(keyword) {
			return fmt.Errorf("%.80s: %.80s is not an attribute's name or OID, given once, and a keyword for it", name, keyword)
		}
		seen[oid] = true
	}
	return nil
}

func oidOf(name string) string {
	oid, _ := certs.OID(name)
	return cmp.Or(oid, name)
}

type xadesRules struct {
	Level             level        `key:"level"`
	Version           version      `key:"signing_certificate"`
	Chain             bool         `key:"certificate_chain"`
	Policy            string       `key:"policy"`
	PolicyDigest      policyDigest `key:"policy_digest"`
	PolicyURL         string       `key:"policy_url"`
	PolicyDescription string       `key:"policy_description"`
	Roles             []string     `key:"claimed_role"`
	Commitments       []string     `key:"commitment"`
	Zone              zone         `key:"time_zone"`
	MimeType          string       `key:"mime_type"`
	// These take the place of signRules' in a XAdES signature.
	Canonicalization canonicalization `key:"c14n"`
	Transforms       []transform      `key:"transforms"`
}

// Check implements yamlfile.Checker.
func (x *xadesRules) Check() error {
	if xmlchar.Invalid(x.MimeType) >= 0 {
		return errors.New("the MIME type holds a character that XML cannot")
	}
	if _, err := x.fill(xades.Options{Level: xades.B}).Signer(dsig.Signer{}); err != nil {
		return errors.New(dsig.Errors(err)[0].Message)
	}
	return nil
}

// fill returns o with the profile's options where o has none.
func (x *xadesRules) fill(o xades.Options) xades.Options {
	o.Level = cmp.Or(o.Level, xades.Level(x.Level))
	o.OlderForm = o.OlderForm || x.Version == "v1"
	if len(o.Roles) == 0 {
		o.Roles = slices.Clone(x.Roles)
	}
	if len(o.Commitments) == 0 {
		o.Commitments = slices.Clone(x.Commitments)
	}
	if o.Policy == nil && (x.Policy+x.PolicyURL+x.PolicyDescription != "" || x.PolicyDigest.hash != 0) {
		o.Policy = &xades.Policy{
			ID: x.Policy, URL: x.PolicyURL, Description: x.PolicyDescription,
			Hash: x.PolicyDigest.hash, Digest: slices.Clone(x.PolicyDigest.value),
		}
	}
	return o
}

// form returns the details that a dsig.Signer has no fields for.
func (r *rules) form() sign.Form {
	names := certs.Spelling{Keywords: map[string]string{}, Separator: r.Sign.Names.Separator, Forward: r.Sign.Names.Forward}
	for name, keyword := range r.Sign.Names.Keywords {
		names.Keywords[oidOf(name)] = keyword
	}
	return sign.Form{
		Names: names, DataPerCertificate: r.Sign.DataPerCertificate,
		SigningChain: r.XAdES.Chain, Zone: r.XAdES.Zone.Location, MimeType: r.XAdES.MimeType,
	}
}

type verifyRules struct {
	Require          []selector `key:"require"`
	RequireIfPresent []selector `key:"require_if_present"`
	Except           selector   `key:"except"`
	Partial          bool       `key:"partial"`
	OneSignature     bool       `key:"one_signature"`

	AlsoIn    []anchor   `key:"also_in"`
	Last      bool       `key:"last"`
	Carries   []string   `key:"carries"`
	Namesakes []selector `key:"namesakes"`

	XAdES         bool     `key:"xades"`
	Policy        bool     `key:"policy"`
	OtherPolicies []string `key:"other_policies"`
}
