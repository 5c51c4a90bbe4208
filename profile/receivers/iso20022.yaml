receiver: ISO 20022 messages with a business application header, as in Pix

documents:
  - fits: //AppHdr
    targets: [//AppHdr, //Document]

empty_uri: //AppHdr
no_uri: //Document

sign:
  no_signature_id: true
  key_info: issuer-serial
  sign_key_info: true
  place: {into: //AppHdr/Sgntr, vacant: true}
  container:
    - {unless: //AppHdr/Sgntr, before: "//AppHdr/Rltd[1]", xml: "<{prefix}Sgntr/>"}
    - {unless: //AppHdr/Sgntr, into: //AppHdr, xml: "<{prefix}Sgntr/>"}
