receiver: Brazil's NF-e

documents:
  - fits: //infNFe
    targets: //infNFe

sign:
  digest: sha1
  signature_method: rsa-sha1
  c14n: c14n10
  # The schema asks for enveloped-signature, although the signature stands beside its target.
  transforms: [enveloped, c14n]
  no_prefix: true
  no_signature_id: true
  key_info: leaf
  place: {into: "{parent}", vacant: true}

verify:
  require_if_present: //NFe/*[1]
  last: true
