package trustlist

import (
	"bytes"
	"crypto/x509"
	"errors"
	"slices"
)

// A root is what national lists are verified under.
type root struct {
	// signers are the pins, or those that pivots have put in their place. A key that a pivot has retired signs nothing.
	signers     []*x509.Certificate
	listOfLists *list  // the newest edition, or nil
	editions    []file // those that have verified, oldest first
}

// followPivots verifies the editions of the list of lists, which come oldest first.
func followPivots(pins []*x509.Certificate, editions []file) (root, error) {
	r := root{signers: pins}
	ofEdition := pins
	for i, f := range editions {
		if pivot := r.listOfLists; pivot != nil {
			r.signers = signersOf(pivot.pointersTo(typeListOfLists, pivot.Territory))
			// The newest edition is often a pivot too, and then comes twice. Only its bytes
			// show that, since a key that it retires can give another edition the same number.
			if !bytes.Equal(r.editions[len(r.editions)-1].data, f.data) {
				ofEdition = r.signers
			}
		}
		edition, err := f.open(ofEdition)
		if errors.Is(err, errStranger) && r.listOfLists == nil && i < len(editions)-1 {
			continue // The pins are newer than this pivot, which then counts for nothing.
		}
		if err != nil {
			return root{}, err
		}
		r.listOfLists = edition
		r.editions = append(r.editions, f)
	}
	return r, nil
}

// signersFor returns who may sign the list of a territory.
func (r root) signersFor(territory word) []*x509.Certificate {
	if r.listOfLists == nil {
		return r.signers
	}
	return slices.Concat(r.signers, signersOf(r.listOfLists.pointersTo(typeNational, territory)))
}

// pointersTo returns the pointers to the XML form of one list.
func (l *list) pointersTo(listType, territory word) []pointer {
	return slices.DeleteFunc(slices.Clone(l.pointers), func(p pointer) bool {
		return p.listType != listType || p.territory != territory
	})
}

func signersOf(pointers []pointer) (signers []*x509.Certificate) {
	for _, p := range pointers {
		signers = append(signers, p.signers...)
	}
	return signers
}
