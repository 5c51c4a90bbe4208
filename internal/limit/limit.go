// Package limit holds the bounds that packages share, the error for input past one, and readers and writers that count.
package limit

import "fmt"

// Defaults of the dsig.Limits fields of the same names.
const (
	References = 10_000
	Keys       = 128
)

// RSABits bounds the cost of a key that a stranger supplies.
const RSABits = 8192

// An Error says which limit was passed.
type Error struct {
	Name string // the field of dsig.Limits
	What string // what was counted, in the plural
	Max  int
}

func (e *Error) Error() string {
	return fmt.Sprintf("more than %d %s (limit %s)", e.Max, e.What, e.Name)
}
