# How each fact is known: [spec] the receiver's text, [schema] its XSD, [files] real signed files.
receiver: Italy's FatturaPA

documents:
  - fits: /FatturaElettronica # [schema]
    namespace: http://ivaservizi.agenziaentrate.gov.it/docs/xsd/fatture/

sign:
  c14n: c14n10

xades:
  level: B # [spec]
  signing_certificate: v1 # [spec]

# XAdES is not demanded, since the agency's own signature has no SigningCertificate [files].
verify:
  last: true
  carries: [Issuer, IssueTime, Number] # they name a CRL in XAdES-C and X-L, and nothing in the document [schema]
