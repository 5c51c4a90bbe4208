// Package hidden lets a public type carry a value that this module's other packages
// can reach and its users cannot. The type embeds a [Field], under an unexported alias.
package hidden

// A Field holds one value.
type Field[T any] struct{ value T }

func (f *Field[T]) slot() *T { return &f.value }

// A Holder is a pointer to a type that embeds a Field.
type Holder[T any] interface{ slot() *T }

// Get returns the value that h carries.
func Get[T any](h Holder[T]) T { return *h.slot() }

// Set makes h carry value.
func Set[T any](h Holder[T], value T) { *h.slot() = value }

// At returns the place of the value that h carries.
func At[T any](h Holder[T]) *T { return h.slot() }
