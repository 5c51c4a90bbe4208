// Package dsig signs and verifies XML signatures, with or without CSR.
//
// To read a signed document, call [Verifier.Open]. It returns only what a key that you trust has signed:
//
//	verifier := dsig.Verifier{Certificates: trusted}
//	content, err := verifier.Open(doc)
//	if err != nil {
//		return err
//	}
//	total, err := content.Text("/Invoice/Total") // or content.Decode(&invoice)
//
// An ordinary XML signature covers an element's content alone. A CSR reference
// also binds where the element stands, the nodes that give it meaning, and the
// creation time of its document, so a signed element cannot be moved, cut off
// from its context, or pasted elsewhere.
//
// There are two fronts on one engine:
//
//   - [Signer] and [Verifier] take bytes or streams, parse them strictly, and keep every
//     byte when signing. New programs should use these.
//   - [SigningContext] and [ValidationContext] take etree elements. They and the names around
//     them are github.com/russellhaering/goxmldsig's API: change the import path to switch, and
//     set a [Binding] to turn CSR on. Read and write signed trees with [Unmarshal] and
//     [Marshal], since etree's own reader and writer change characters that are signed.
//
// A [DigestMethod] or [Transform] of your own plugs in as the CSR ones do.
//
// # Selectors
//
// A selector is #id, or a path such as /Certificate/Results, //Results or
// /a/b[2]/@c. Names match by local name in any namespace, and a prefix is ignored;
// * matches any element. A path with no leading slash is searched for at any depth.
//
// A path means the same before and after signing: its positions do not count signatures, and it
// passes over their own markup. docs/library.md shows how to select what is inside a signature.
//
// # Security considerations
//
// A valid signature says nothing of the parts that it does not cover, and anyone can
// add such parts. Read content only from [Verifier.Open], a [Result], or the element that
// [ValidationContext.Validate] returns. Set RequireCSR if you rely on location, context
// or time, since an ordinary signature by a trusted key is otherwise valid.
//
// Only keys that the caller names are trusted, and only the CRLs and OCSP responses in
// [Revocation] can revoke one. A signer's extended key usage is not checked. Nothing is
// fetched from the network or the disk. HMAC and XSLT are not implemented. Work is
// linear in the input, under [Limits]. The creation time is its author's claim;
// package xades adds trusted timestamps. docs/threat-model.md has the rest.
package dsig
