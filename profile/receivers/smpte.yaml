# How each fact is known: [schema] SMPTE's XSDs, [files] real signed files, [peer] ClairMeta, which checks them.
# ST 429-7 and 429-8 were not available.
receiver: digital cinema's playlists and packing lists

documents:
  - fits: [/CompositionPlaylist, /PackingList] # [schema]

sign:
  digest: sha1 # [files, peer]
  signature_method: rsa-sha256 # [files, peer]
  c14n: c14n10 # [files, peer]
  transforms: enveloped # [files, peer]
  no_signature_id: true # [files]
  key_info: [issuer-serial, chain] # [files, peer]
  x509data_per_certificate: true # [files, peer]
  names:
    keywords: {2.5.4.46: dnQualifier} # [peer] it compares names as text
  add:
    unless: /*/Signer # [schema]
    into: /*
    xml: "<{prefix}Signer xmlns:ds='http://www.w3.org/2000/09/xmldsig#'><ds:X509Data><ds:X509IssuerSerial>\
      <ds:X509IssuerName>{issuer}</ds:X509IssuerName><ds:X509SerialNumber>{serial}</ds:X509SerialNumber>\
      </ds:X509IssuerSerial></ds:X509Data></{prefix}Signer>"

verify:
  last: true
