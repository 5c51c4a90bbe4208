package c14n_test

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha512"
	"hash"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

func sum(newHash func() hash.Hash, data []byte) []byte {
	h := newHash()
	h.Write(data)
	return h.Sum(nil)
}

// naiveCI rewrites canonical octets as docs/format.md says. In them "<" only
// ever begins markup, if no instruction holds one.
func naiveCI(newHash func() hash.Hash, octets string) []byte {
	before, rest, _ := strings.Cut(octets, "<")
	open := [][]byte{[]byte(before)} // the document, then each open element
	for _, piece := range strings.Split(rest, "<") {
		last := len(open) - 1
		switch {
		case piece[0] == '?':
			open[last] = append(open[last], "<"+piece...)
		case piece[0] != '/':
			open = append(open, []byte("<"+piece))
		default:
			name, after, _ := strings.Cut(piece, ">")
			element := append(open[last], "<"+name+">"...)
			if open = open[:last]; last > 1 {
				element = append([]byte{0}, sum(newHash, element)...)
			}
			open[last-1] = append(append(open[last-1], element...), after...)
		}
	}
	return sum(newHash, open[0])
}

// A recut passes octets on in blocks of one size.
type recut struct {
	c14n.Digester
	size int
}

func (r recut) Write(block []byte, marks []c14n.Mark) error {
	for from := 0; from < len(block) || len(marks) > 0; from += r.size {
		to := min(from+r.size, len(block))
		var inside []c14n.Mark
		for ; len(marks) > 0 && int(marks[0]>>1) <= to; marks = marks[1:] {
			inside = append(inside, marks[0]-c14n.Mark(from<<1))
		}
		if err := r.Digester.Write(block[from:to], inside); err != nil {
			return err
		}
	}
	return nil
}

// swell adds texts of sizes around those at which the writer flushes and the hash spills.
func swell(n *xmlgen.Node, size func() int) {
	for _, child := range n.Children {
		if swell(child, size); child.Text != "" {
			child.Text += strings.Repeat("x", size())
		}
	}
}

// synctest fails if Sum leaves a goroutine behind.
func TestDigesters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for seed := range 60 {
			r := xmlgen.Rand(seed)
			root := xmlgen.Tree(r, []int{1, 10, 40, 2000}[seed%4])
			if seed%4 != 3 {
				swell(root, func() int {
					return max(0, []int{0, 0, 0, 0, 0, 5000, 16 << 10, 32 << 10, 70_000}[r.IntN(9)]-r.IntN(80))
				})
			}
			newHash, m := []func() hash.Hash{sha256.New, sha512.New384}[r.IntN(2)], []c14n.Method{v11, exc}[r.IntN(2)]
			src := tree.Source{Element: read(t, "<?before?>"+root.Spell(r)+"<?after?>")}
			octets := canonical(t, src, m)
			ci, flat := naiveCI(newHash, octets), sum(newHash, []byte(octets))
			for name, c := range map[string]struct {
				d    c14n.Digester
				want []byte
			}{
				"tree":            {c14n.TreeHash(newHash), ci},
				"tree, recut":     {recut{c14n.TreeHash(newHash), 1 + r.IntN(100)}, ci},
				"tree, elsewhere": {recut{c14n.Background(c14n.TreeHash(newHash)), 1000 + r.IntN(20_000)}, ci},
				"flat, elsewhere": {c14n.Background(c14n.FlatHash(newHash())), flat},
			} {
				err := c14n.Copy(c.d, src, c14n.Options{Method: m, Marks: true})
				if got := c.d.Sum(); err != nil || !bytes.Equal(got, c.want) {
					t.Errorf("seed %d, %s: got %x, %v; want %x", seed, name, got, err, c.want)
				}
			}
		}
	})
}

func TestNaiveCIFollowsTheFormat(t *testing.T) {
	inner := sha256.Sum256([]byte("<b>y</b>"))
	want := sha256.Sum256([]byte(`<a k="v">x` + "\x00" + string(inner[:]) + "z</a>"))
	if got := naiveCI(sha256.New, `<a k="v">x<b>y</b>z</a>`); !bytes.Equal(got, want[:]) {
		t.Errorf("got %x, want %x", got, want)
	}
}
