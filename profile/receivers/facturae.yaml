# How each fact is known: [spec] the receiver's text, [schema] its XSD, [files] real signed files.
receiver: Spain's Facturae

documents:
  - fits: /Facturae # [schema]
    namespace: http://www.facturae.

sign:
  c14n: c14n10 # [files]
  sign_key_info: true # [spec]

xades:
  level: B
  signing_certificate: v1 # [spec]
  policy: http://www.facturae.es/politica_de_firma_formato_facturae/politica_de_firma_formato_facturae_v3_1.pdf # [spec]
  policy_digest: sha1:Ohixl6upD6av8N7pEvDABhEL6hM= # [files], and computed from the policy
  claimed_role: emisor # [spec] or receptor, tercero

verify:
  last: true
  carries: [Issuer, IssueTime, Number] # they name a CRL in XAdES-C and X-L, and nothing in the document [schema]
  policy: true
