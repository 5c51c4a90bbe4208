package limit

// A Buffer holds what is written to it, up to the limit ContentBytes.
type Buffer struct {
	Limits Set
	Octets []byte
}

func (b *Buffer) Write(p []byte) (int, error) {
	if len(p) > b.Limits.ContentBytes-len(b.Octets) {
		return 0, b.Limits.PastContentBytes()
	}
	b.Octets = append(b.Octets, p...)
	return len(p), nil
}
