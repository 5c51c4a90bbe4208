package fault

import "strings"

// A Remedy is the code of a hint that names an option. Each front has its own
// names for the options, so each words such a hint itself: this file does for
// the library, and the command and package workflow have tables of their own.
type Remedy string

// The remedies. A comment says what the detail is, where there is one.
const (
	AllowDER         Remedy = "allow-der"
	AllowDTD         Remedy = "allow-dtd"
	AllowWeak        Remedy = "allow-weak"
	TrustSigner      Remedy = "trust-signer"
	PinSigner        Remedy = "pin-signer"
	NameIntermediate Remedy = "name-intermediate"
	OtherTime        Remedy = "other-time"
	AllowExpired     Remedy = "allow-expired"
	SupplyStatus     Remedy = "supply-status"
	TrustResponder   Remedy = "trust-responder"
	SupplyData       Remedy = "supply-data"
	ResolveData      Remedy = "resolve-data"
	SelectSigned     Remedy = "select-signed"
	RaiseLimit       Remedy = "raise-limit" // the limit's name
	VerifyOtherID    Remedy = "verify-other-id"
	SignOtherID      Remedy = "sign-other-id"
	SelectOtherID    Remedy = "select-other-id" // the IDs that the document has
	AddIDs           Remedy = "add-ids"
	AddNoIDs         Remedy = "add-no-ids"
	NameCreated      Remedy = "name-created"
	PlaceOutside     Remedy = "place-outside"
	PlaceOrCounter   Remedy = "place-or-counter" // a selector of the signature to countersign
	Cosign           Remedy = "cosign"           // the same
	SelectSignature  Remedy = "select-signature" // a selector of a signature that holds
	StripWhitespace  Remedy = "strip-whitespace"
	KeepSchemaValid  Remedy = "keep-schema-valid"
	Countersign      Remedy = "countersign" // the same
	PickKey          Remedy = "pick-key"
	GiveOwnCert      Remedy = "give-own-cert"
	NameEntity       Remedy = "name-entity"

	AllowRedacted  Remedy = "allow-redacted"
	SignRedactable Remedy = "sign-redactable"
	DropSignatures Remedy = "drop-signatures"

	SignXAdES      Remedy = "sign-xades"
	AddTimestamp   Remedy = "add-timestamp"
	TrustAuthority Remedy = "trust-authority"
	NameAuthority  Remedy = "name-authority"
	NameAnchors    Remedy = "name-anchors"
	FetchStatus    Remedy = "fetch-status"
	ExtendOthers   Remedy = "extend-others"
)

// A Wording has one front's hint for each remedy. A hint has %s where the detail goes.
type Wording map[Remedy]string

// Library words the remedies for a Go program.
var Library = Wording{
	AllowDER: "the value is in DER, as goxmldsig writes it, and not the standard's r‖s; " +
		"to accept that, set AllowDER",
	AllowDTD:    "remove it, or set AllowDTD if the application's parser applies it too",
	AllowWeak:   "if you must accept it, set AllowWeak",
	TrustSigner: "if you know the signer, pin its certificate in Certificates, or name its CA in Roots",
	PinSigner: "a CA can vouch only for a signature that carries its certificate; " +
		"if you know the signer, pin it in Certificates",
	NameIntermediate: "if an intermediate CA issued it, the signer must include that in KeyInfo, " +
		"or you must supply it, with Revocation.AddIntermediates",
	OtherTime: "verify as of another time, with Clock",
	AllowExpired: "verify as of another time, with Clock, or accept a pinned certificate past its dates, " +
		"with AllowExpired",
	SupplyStatus:    "supply a current CRL or OCSP response from its issuer, in Revocation",
	TrustResponder:  "if you trust the responder, name it or its CA in Revocation.AddResponderCAs",
	SupplyData:      "supply the data through a Resolver",
	ResolveData:     "for a reference with another URI, or with transforms, use a Resolver and read Result.Octets",
	SelectSigned:    "if only parts of it are meant to be signed, give Open their selectors",
	RaiseLimit:      "if the document is honest, raise Limits.%s",
	VerifyOtherID:   "name other ID attributes in IDAttributes",
	SignOtherID:     "name another ID attribute in IDAttribute",
	SelectOtherID:   "the document has %s; name another ID attribute in IDAttribute",
	AddIDs:          "add one with AddIDs",
	AddNoIDs:        "sign without adding IDs, in csr or standard mode",
	NameCreated:     "name a time that the document already has, in CreatedFrom, or sign in standard mode",
	PlaceOutside:    "place it outside what that one covers, with Into or After",
	PlaceOrCounter:  "place it outside what that one covers, with Into or After, or countersign: set Into to '%s'",
	Cosign:          "for signatures side by side, every signer must set Cosign; to countersign, set Into to '%s'",
	SelectSignature: "to judge only the signature that holds, put '%s' in Signatures",
	StripWhitespace: "the file was re-indented after signing, and differs in nothing else; " +
		"use it as it was written, or, if it comes from .NET, set StripWhitespace",
	KeepSchemaValid: "sign in ModeStandard or with package profile, " +
		"or name a time that the document has in CreatedFrom; and leave AddIDs off",
	Countersign: "to countersign it, set Into to '%s'",
	PickKey:     "give the certificate of the key to sign with, in PrivateOptions.Public",
	GiveOwnCert: "PrivateOptions.Public takes the certificate that was issued for this key, " +
		"and that one's issuers",
	NameEntity: "name the signer's entity, in PublicOptions.EntityID",

	AllowRedacted:  "if what is shown is enough, use a Verifier with AllowRedacted",
	SignRedactable: "the signer must say what may be hidden, in Signer.Redactable",
	DropSignatures: "to remove every such signature, set DropSignatures",

	SignXAdES:    "the signer must make a XAdES signature, with xades.Options",
	AddTimestamp: "xades.Extend adds one, while the signer's certificate is valid",
	TrustAuthority: "if you trust the authority, name its certificate or its CA in Authorities; " +
		"Revocation.AddIntermediates supplies a CA between the two",
	NameAuthority: "name one in Evidence.Authority",
	NameAnchors:   "name the signer's CA in Roots, and the timestamp authority's in Authorities",
	FetchStatus:   "supply a current CRL or OCSP response from its issuer, in Revocation, or set FetchStatus",
	ExtendOthers:  "raise a signature before another covers it; Verifier.Signatures selects the ones to extend",
}

// Hint returns e's hint in w's words. If w has none for it, that is e.Hint.
func (w Wording) Hint(e *Error) string {
	hint, ok := w[e.remedy]
	if !ok {
		return e.Hint
	}
	return strings.ReplaceAll(hint, "%s", e.detail)
}

// SetRemedy gives e a hint that names an option.
func SetRemedy(e *Error, remedy Remedy, detail ...string) {
	e.remedy = remedy
	e.detail = strings.Join(detail, " ")
	e.Hint = Library.Hint(e)
}

// WithRemedy is [SetRemedy] for use in an expression. It returns e.
func WithRemedy(e *Error, remedy Remedy, detail ...string) *Error {
	SetRemedy(e, remedy, detail...)
	return e
}

// SetHint gives e a hint that suits every front, in place of any other.
func SetHint(e *Error, hint string) {
	e.remedy = ""
	e.detail = ""
	e.Hint = hint
}

// WithHint is [SetHint] for use in an expression. It returns e.
func WithHint(e *Error, hint string) *Error {
	SetHint(e, hint)
	return e
}

// RemedyOf returns the code of e's hint, or "" if it has none.
func RemedyOf(e *Error) Remedy { return e.remedy }
