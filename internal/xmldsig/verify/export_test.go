package verify

// GrantsOf lets a test ask for the grants of a signature that no key has verified.
var GrantsOf = grantsOf
