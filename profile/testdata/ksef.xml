<!-- Only an outline: the schema asks for more. -->
<AuthTokenRequest xmlns="http://ksef.mf.gov.pl/auth/token/2.1">
  <ContextIdentifier><Nip>2222222222</Nip></ContextIdentifier>
</AuthTokenRequest>
