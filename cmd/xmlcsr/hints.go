package main

import "github.com/xmlcsr/xmlcsr/internal/fault"

// hints words each of the library's remedies with the command's flags.
var hints = fault.Wording{
	fault.AllowDER: "the value is in DER, as goxmldsig writes it, and not the standard's r‖s; " +
		"to accept that: --allow-der",
	fault.AllowDTD:    "remove it, or allow DTDs (--allow-dtd) if the application's parser applies them too",
	fault.AllowWeak:   "if you must accept it, allow weak algorithms: --allow-weak",
	fault.TrustSigner: "if you know the signer, pin its certificate (--cert) or name its CA (--ca)",
	fault.PinSigner: "a CA can vouch only for a signature that carries its certificate; " +
		"if you know the signer, pin it (--cert)",
	fault.NameIntermediate: "if an intermediate CA issued it, the signer must include that in KeyInfo, " +
		"or you must supply it (--intermediate)",
	fault.OtherTime: "verify as of another time: --at",
	fault.AllowExpired: "verify as of another time (--at), " +
		"or accept a pinned certificate past its dates (--allow-expired)",
	fault.SupplyStatus:   "supply a current CRL or OCSP response from its issuer: --crl, --ocsp",
	fault.TrustResponder: "if you trust the responder, name it or its CA: --ocsp-ca",
	fault.SupplyData: "supply the data: --resolve URI=FILE, or --detached FILE; with no URI, --resolve =FILE; " +
		"for an ISO 20022 message, add --profile iso20022",
	fault.ResolveData:   "for a reference with another URI, or with transforms, use --resolve URI=FILE and read the report",
	fault.SelectSigned:  "if only parts of it are meant to be signed, name them with --select; xmlcsr verify lists them",
	fault.RaiseLimit:    "if the document is honest, raise the limit: --limit %s=N",
	fault.VerifyOtherID: "name other ID attributes with --id-attr",
	fault.SignOtherID:   "name another ID attribute with --id-attr",
	fault.SelectOtherID: "the document has %s; name another ID attribute with --id-attr",
	fault.AddIDs:        "add one with --add-id",
	fault.AddNoIDs:      "sign without adding IDs, in csr or standard mode",
	fault.NameCreated:   "name a time that the document already has (--created-from), or use --mode standard",
	fault.PlaceOutside:  "place it outside what that one covers (--into, --after)",
	fault.PlaceOrCounter: "place it outside what that one covers (--into, --after), or as a countersignature: " +
		"--into '%s'",
	fault.Countersign: "to countersign it, use --into '%s'",
	fault.Cosign: "for signatures side by side, every signer must use --cosign; " +
		"or sign as a countersignature: --into '%s'",
	fault.SelectSignature: "to judge only the signature that holds: --signature '%s'",
	fault.StripWhitespace: "the file was re-indented after signing, and differs in nothing else; " +
		"use it as it was written, or, if it comes from .NET, --strip-whitespace",
	fault.KeepSchemaValid: "sign with --mode standard or the receiver's --profile, " +
		"or name a time that the document has with --created-from; and leave out --add-id",
	fault.PickKey:     "name the certificate of the key to sign with, in --cert",
	fault.GiveOwnCert: "--cert takes the certificate that was issued for this key, and that one's issuers",
	fault.NameEntity:  "name the signer's entity: open, verify and inspect take --entity ID",

	fault.AllowRedacted:  "if what is shown is enough: --allow-redacted",
	fault.SignRedactable: "the signer must say what may be hidden: xmlcsr sign --redactable SEL",
	fault.DropSignatures: "to remove every such signature: --drop-signatures",

	fault.SignXAdES:    "the signer must make a XAdES signature: xmlcsr sign --xades",
	fault.AddTimestamp: "xmlcsr extend --xades T adds one, while the signer's certificate is valid",
	fault.TrustAuthority: "if you trust the authority, name its certificate or its CA: --tsa-ca; " +
		"--intermediate supplies a CA between the two",
	fault.NameAuthority: "name one: --tsa URL",
	fault.NameAnchors:   "name the signer's CA with --ca, and the timestamp authority's with --tsa-ca",
	fault.FetchStatus: "supply a current CRL or OCSP response from its issuer (--crl, --ocsp), " +
		"or use --fetch-status",
	fault.ExtendOthers: "raise a signature before another covers it; --signature selects the ones to extend",
}

// useCommandHints rewords the hints in err, for a report that another package prints.
func useCommandHints(err error) {
	for _, e := range fault.List(err) {
		e.Hint = hints.Hint(e)
	}
}
