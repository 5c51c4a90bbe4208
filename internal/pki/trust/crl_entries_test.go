package trust

import (
	"math/big"
	"testing"
)

// No test can choose two serial numbers whose hashes collide, so this one files an entry under another's key.
func TestIndexComparesSerialNumbers(t *testing.T) {
	index := entryIndex{
		der:  []byte("\x30\x12\x02\x01\x01\x17\x0d200101000000Z"),
		keys: []uint64{serialKey([]byte{2})},
	}
	if index.lookup(big.NewInt(2)) != nil {
		t.Error("2 is revoked by the entry for 1")
	}
	index.keys[0] = serialKey([]byte{1})
	if index.lookup(big.NewInt(1)) == nil {
		t.Error("1 is not revoked")
	}
}
