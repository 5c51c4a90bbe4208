<AuthTokenRequest xmlns="http://ksef.mf.gov.pl/auth/token/2.0" sign="" required=""><Challenge>20261201-CR</Challenge><ContextIdentifier><Nip>1111111111</Nip></ContextIdentifier></AuthTokenRequest>
