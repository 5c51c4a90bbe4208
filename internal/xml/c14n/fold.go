package c14n

// BeginFold begins a run of octets that a TreeHash replaces by a zero byte and their hash, as it does an
// element's. A caller that uses it leaves Options.Marks off, and so chooses every fold itself.
// The run begins with the given octets.
func (w *Writer) BeginFold(octets []byte) {
	w.marks = append(w.marks, w.here(markBegin))
	w.buf = append(w.buf, octets...)
}

// EndFold ends the innermost run. If keep is set, a [KeepingTreeHash] keeps its hash.
func (w *Writer) EndFold(keep bool) error {
	mark := w.here(markEnd)
	if keep {
		mark |= markKeep
	}
	w.marks = append(w.marks, mark)
	return w.flushIfFull()
}
