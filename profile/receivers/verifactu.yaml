# How each fact is known: [spec] the receiver's text, [schema] its XSD, [files] real signed files.
receiver: Spain's Verifactu records

documents:
  - fits: [/RegistroAlta, /RegistroAnulacion, /RegistroEvento] # [spec]
    namespace: &aeat https://www2.agenciatributaria.gob.es/static_files/common/internet/dep/aplicaciones/es/aeat/tike/cont/ws/
  - fits: [/RegFactuSistemaFacturacion, /Envelope/Body/RegFactuSistemaFacturacion] # [schema]
    namespace: *aeat
    require: //RegistroFactura/*
    refuse_to_sign: sign each record as a document of its own, and then put it in the batch # [spec]

records: &records [//RegistroAlta, //RegistroAnulacion, //RegistroEvento] # [files]

sign:
  c14n: c14n10 # [files]
  key_info: [chain, key-value] # [files]
  place: # [spec]
    - into: "{target}/Evento"
    - into: "{target}"

xades:
  level: B
  signing_certificate: v1 # [files]
  certificate_chain: true # [files]
  policy: urn:oid:2.16.724.1.3.1.1.2.1.9 # [spec]
  policy_digest: sha1:G7roucf600+f03r/o0bAOQ6WAs0= # [spec]
  policy_url: https://sede.administracion.gob.es/politica_de_firma_anexo_1.pdf # [spec]

verify:
  require_if_present: *records
  last: true
  carries: [Issuer, IssueTime, Number] # they name a CRL in XAdES-C and X-L, and nothing in the document [schema]
  policy: true
  namesakes: [//Cabecera/*/NombreRazon, //Cabecera/*/NIF] # [schema] a batch's header is not signed
