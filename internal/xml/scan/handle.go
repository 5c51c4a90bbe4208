package scan

// A Handle is embedded in *dsig.Result so that packages workflow and inspect can
// read the very document that was verified, without that being exported.
type Handle struct{ open func() *Scanner }

func (h Handle) scanner() *Scanner { return h.open() }

// NewHandle returns a Handle whose scanners come from open.
func NewHandle(open func() *Scanner) Handle { return Handle{open} }

// Of returns a new Scanner on the document behind h.
func Of(h interface{ scanner() *Scanner }) *Scanner { return h.scanner() }
