// Package trustlist reads the EU's trusted lists (ETSI TS 119 612, versions 5 and 6), which say whose certificates
// and timestamps to trust. [Download] keeps a folder of them current. [Load] verifies it, and fetches nothing.
//
// A signer's chain may end at a service of type CA/QC, and a timestamp authority's at one of type TSA/QTST. The
// service must have a good status at the proven time, or else at the time of verifying.
//
// # Security Considerations
//
// The lists trust millions of signers, so look at who signed. They are not used to tell whether a signature is
// qualified: that also takes the services' qualifiers and the certificate's own statements, which are not read.
//
// Only a pivot shows that a signer of the list of lists has been retired, and whoever has taken that signer's key can
// withhold it from a first download. So pin the signers of the Official Journal's newest notice, in an empty folder.
package trustlist

import (
	"cmp"
	"crypto/x509"
	"errors"
	"runtime"
	"slices"
	"sync"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// Load verifies the lists at paths, each of which is a file or a folder of files that end in .xml.
//
// Each list must be signed whole, by one of signers or by a signer that a list of lists among the files names for its
// territory. Older editions of the list of lists are pivots: each replaces signers by those that it names for the next.
//
// It is an error, which names the file, if a list does not verify, is closed, or has a later edition among the files.
// Whether the lists are current is checked each time that they are used: a verifier gives an error, and no verdict,
// once its clock is past the NextUpdate of one, or past the end of its signer's certificate. Pivots are exempt.
func Load(signers []*x509.Certificate, paths ...string) (dsig.TrustedLists, error) {
	if err := checkSigners(signers); err != nil {
		return dsig.TrustedLists{}, err
	}
	files, err := readPaths(paths)
	if err != nil {
		return dsig.TrustedLists{}, err
	}
	lists, err := openAll(signers, files)
	if err != nil {
		return dsig.TrustedLists{}, err
	}
	return join(lists), nil
}

func checkSigners(signers []*x509.Certificate) error {
	if len(signers) == 0 || slices.Contains(signers, nil) {
		return fault.Usage("trusted lists need the certificates of their signers")
	}
	return nil
}

// openAll returns the lists that count: the national ones, and the list of lists if there is one.
func openAll(pins []*x509.Certificate, files []file) ([]*list, error) {
	editions, national := partition(files)
	if len(national) == 0 {
		return nil, fault.Usage("there is no national list among the trusted lists, so nobody would be trusted")
	}
	root, err := followPivots(pins, editions)
	if err != nil {
		return nil, err
	}
	lists := make([]*list, len(national))
	errs := make([]error, len(national))
	inParallel(len(national), runtime.GOMAXPROCS(0), func(i int) {
		lists[i], errs[i] = national[i].open(root.signersFor(national[i].claimed.Territory))
	})
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	if root.listOfLists != nil {
		lists = append(lists, root.listOfLists)
	}
	return lists, checkUsable(lists)
}

// checkUsable refuses a closed list, and an edition that could grant what a later one has withdrawn.
func checkUsable(lists []*list) error {
	for _, l := range lists {
		if l.isClosed() {
			return refuse(l.name, "it is closed, as it has no NextUpdate")
		}
		for _, other := range lists {
			if other.Type == l.Type && other.Territory == l.Territory && other.Sequence > l.Sequence {
				return refuse(l.name, "%s is a later edition of it", other.name)
			}
		}
	}
	return nil
}

func join(lists []*list) (joined dsig.TrustedLists) {
	var signers, authorities []*trust.Listing
	for _, l := range lists {
		signers = append(signers, l.listings[typeCA]...)
		authorities = append(authorities, l.listings[typeAuthority]...)
	}
	first := slices.MinFunc(lists, func(a, b *list) int { return a.expiry.Time.Compare(b.expiry.Time) })
	hidden.Set(&joined, trust.Lists{
		Signers:     trust.NewListed(signers, first.expiry),
		Authorities: trust.NewListed(authorities, first.expiry),
	})
	return joined
}

// partition returns the editions of the list of lists, oldest first, and the other files.
func partition(files []file) (editions, national []file) {
	for _, f := range files {
		if f.claimed.Type == typeListOfLists {
			editions = append(editions, f)
		} else {
			national = append(national, f)
		}
	}
	slices.SortStableFunc(editions, func(a, b file) int { return cmp.Compare(a.claimed.Sequence, b.claimed.Sequence) })
	return editions, national
}

// inParallel calls work(0) to work(n-1), at most width at a time.
func inParallel(n, width int, work func(int)) {
	var group sync.WaitGroup
	room := make(chan struct{}, width)
	for i := range n {
		room <- struct{}{}
		group.Go(func() {
			work(i)
			<-room
		})
	}
	group.Wait()
}
