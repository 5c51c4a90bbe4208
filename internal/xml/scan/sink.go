package scan

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
)

// A sink takes a job's canonical octets to wherever its Spec wants them.
type sink struct{ *Job }

func (j sink) Write(block []byte, marks []c14n.Mark) error {
	j.Length += int64(len(block))
	if j.Keep > 0 && !j.Overflow {
		if err := j.keep(block); err != nil {
			return err
		}
	}
	if j.Output != nil {
		if _, err := j.Output.Write(block); err != nil {
			return err
		}
	}
	if j.digester == nil {
		return nil
	}
	return j.digester.Write(block, marks)
}

// keep adds block to the job's octets, or drops them all if they outgrow Keep.
func (j sink) keep(block []byte) error {
	room := j.Keep - len(j.Octets)
	if len(block) > room {
		j.Overflow = true
		j.Octets = nil
		return nil
	}
	if err := j.budget.Hold(len(block)); err != nil {
		return err
	}
	if len(block) > cap(j.Octets)-len(j.Octets) { // doubling leaves less garbage than append's growth
		j.Octets = slices.Grow(j.Octets, max(len(block), min(len(j.Octets), room)))
	}
	j.Octets = append(j.Octets, block...)
	return nil
}
