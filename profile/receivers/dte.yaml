receiver: Chile's electronic tax document

documents:
  - fits: [/EnvioDTE, /EnvioBOLETA]
    targets: /*/SetDTE
    require: /*/*
  - fits: /DTE
    targets: /DTE/*[1]

sign:
  digest: sha1
  signature_method: rsa-sha1
  c14n: c14n10
  no_prefix: true
  no_signature_id: true
  key_info: [key-value, leaf]
  place: {into: "{parent}", vacant: true}

verify:
  require: //DTE/*
  require_if_present: [//SetDTE, //Documento, //Liquidacion, //Exportaciones]
  last: true
