package xades

// PolicyID returns the identifier of the signature policy that the signer has signed, or "". A profile compares it.
func (q *qualifiedSignature) PolicyID() string {
	if q.signed == nil || q.signed.Policy == nil {
		return ""
	}
	return q.signed.Policy.ID
}
