# How each fact is known: [spec] the receiver's text, [schema] its XSD, [peer] the ministry's own client.
receiver: Poland's KSeF, for the request to authenticate

documents:
  - fits: /AuthTokenRequest # [schema] it has no place for the signature, which goes last [peer]
    namespace: http://ksef.mf.gov.pl/auth/token/

sign:
  key_info: leaf # [peer]
  names: # [peer] as .NET spells them
    separator: ", "
    keywords: {ST: S, emailAddress: E, GN: G, SN: SN, title: T, serialNumber: SERIALNUMBER, 2.5.4.97: OID.2.5.4.97}

xades:
  level: B # [spec]
  signing_certificate: v1 # [peer]

verify:
  last: true
  carries: [Issuer, IssueTime, Number] # they name a CRL in XAdES-C and X-L, and nothing in the document [schema]
  xades: true # [spec]
