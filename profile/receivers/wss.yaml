receiver: SOAP with WS-Security

documents:
  - fits: /Envelope
    targets: [/Envelope/Header/Security/Timestamp, /Envelope/Body]
    add_id: "*"

sign:
  id_attr: wsu:Id
  key_info: token
  created_from: /Envelope/Header/Security/Timestamp/Created
  add:
    - unless: /Envelope/Header
      before: /Envelope/*[1]
      xml: <{prefix}Header/>
    - unless: /Envelope/Header/Security
      into: /Envelope/Header
      xml: >-
        <wsse:Security xmlns:wsse="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
        xmlns:wsu="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"
        xmlns:soap="{namespace}" soap:mustUnderstand="1"><wsse:BinarySecurityToken wsu:Id="{id}"
        EncodingType="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-soap-message-security-1.0#Base64Binary"
        ValueType="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0#X509v3">{certificate}</wsse:BinarySecurityToken></wsse:Security>
    - unless: /Envelope/Header/Security/Timestamp
      into: /Envelope/Header/Security
      xml: >-
        <wsu:Timestamp xmlns:wsu="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"><wsu:Created>{now}</wsu:Created><wsu:Expires>{expires}</wsu:Expires></wsu:Timestamp>
  place: {into: /Envelope/Header/Security}

verify:
  # With two signatures, an old body could be joined to a new timestamp.
  one_signature: true
  # Headers need not be signed, and can have any names.
  namesakes: [/Envelope, /Envelope/Header, /Envelope/Header//*]
