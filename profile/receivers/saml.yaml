receiver: SAML 2.0 assertions, messages and metadata

documents:
  - fits: /Response/Assertion
    targets: /Response/Assertion
    add_id: "*"
  - fits: [/Assertion, /Response, /AuthnRequest, /LogoutRequest, /LogoutResponse, /ArtifactResolve, /ArtifactResponse,
      /AssertionIDRequest, /AttributeQuery, /AuthnQuery, /AuthzDecisionQuery, /ManageNameIDRequest,
      /ManageNameIDResponse, /NameIDMappingRequest, /NameIDMappingResponse, /EntityDescriptor, /EntitiesDescriptor]
    targets: /*
    add_id: "*"

sign:
  # Only the values of xsi:type use the prefix xs, so Exclusive Canonicalization signs it only if it is listed.
  prefix_list: xs
  # Signed documents can then be gathered in one.
  no_signature_id: true
  created_from: /*/@IssueInstant
  place:
    - after: "{target}/Issuer"
    - before: "{target}/*[1]"
    - into: "{target}"

verify:
  require_if_present: [//Assertion, //EncryptedAssertion, //EntityDescriptor]
  namesakes: /Response/Issuer
