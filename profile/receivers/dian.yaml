# How each fact is known: [spec] the policy of 2018, [files] real signed files. The current annex was not available.
receiver: Colombia's DIAN

documents:
  - fits: [/Invoice, /CreditNote, /DebitNote] # [spec]
    namespace: "urn:oasis:names:specification:ubl:schema:xsd:"

sign:
  c14n: c14n10 # [spec]
  sign_key_info: true # [spec]
  place: # [spec] the extension after DIAN's own
    into: /*/UBLExtensions/UBLExtension/ExtensionContent
    empty: true
  container:
    into: /*/UBLExtensions
    xml: <{prefix}UBLExtension><{prefix}ExtensionContent/></{prefix}UBLExtension>

xades:
  level: B
  signing_certificate: v1 # [spec]
  certificate_chain: true # [spec]
  policy: https://facturaelectronica.dian.gov.co/politicadefirma/v2/politicadefirmav2.pdf # [spec]
  policy_digest: sha256:dMoMvtcG5aIzgYo0tIsSQeVJBDnUnfSOfBpxXrmor0Y= # [files], and computed from the policy
  policy_description: Política de firma para facturas electrónicas de la República de Colombia. # [spec]
  claimed_role: supplier # [spec] or third party
  time_zone: "-05:00" # [files]

verify:
  policy: true
  other_policies: https://facturaelectronica.dian.gov.co/politicadefirma/v1/politicadefirmav2.pdf # [files]
