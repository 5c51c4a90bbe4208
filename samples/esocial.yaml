receiver: Brazil's eSocial

documents:
  - fits: /eSocial/envioLoteEventos
    require: //evento/*
    refuse_to_sign: sign each event, and then put it in the batch
  - fits: /eSocial

records: //evento/eSocial

sign:
  c14n: c14n10
  no_prefix: true
  no_signature_id: true
  key_info: leaf
  place: {into: "{target}"}

verify:
  last: true
  namesakes: [/eSocial, /*/*/ideEmpregador, //tpInsc, //nrInsc]
