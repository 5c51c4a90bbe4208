<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="https://idp.example">
  <IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <KeyDescriptor use="signing">
      <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>
MIIBGDCBvwIUbNIUMLZaviFW2b+k6nr5czjiJUgwCgYIKoZIzj0EAwIwDjEMMAoG
A1UEAwwDbGFiMCAXDTAwMDEwMTAwMDAwMFoYDzIxMDAwMTAxMDAwMDAwWjAOMQww
CgYDVQQDDANsYWIwWTATBgcqhkjOPQIBBggqhkjOPQMBBwNCAATMpR2wP59xb2pk
DDNYu31tbY4ozluxKM+5o9lUypvdEOiKV2OOF2BpwJUhcmk+tW4wZ2kPUAgpwmuW
Gm2emK37MAoGCCqGSM49BAMCA0gAMEUCIQCGOXgH2JLalTC8236VA05ZBbvr7Qwr
evdA7SqNrRZI/wIgFrqGibEXDiT6zcQ/l750AWrn+UkpTNQxQHpBCPyjTk8=
      </X509Certificate></X509Data></KeyInfo>
    </KeyDescriptor>
    <SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://idp.example/sso"/>
  </IDPSSODescriptor>
</EntityDescriptor>
