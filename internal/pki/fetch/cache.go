package fetch

import (
	"context"
	"maps"
	"net/http"
	"sync"
	"time"
)

// cacheLife is how long a CRL is used again. It is short, since a CA can issue a new one at any time.
const cacheLife = 5 * time.Minute

// A CRLCache downloads each CRL once, for many callers at a time. The zero value is ready for use.
type CRLCache struct {
	lock    sync.Mutex
	entries map[string]*cachedCRL // by address
}

type cachedCRL struct {
	expires time.Time
	turn    chan struct{} // a lock on der, which a caller can give up waiting for
	der     []byte
}

// CRL is [CRL] for a list that has not been downloaded lately. A failure is not remembered.
func (c *CRLCache) CRL(ctx context.Context, client *http.Client, address string) (der []byte, err error) {
	e := c.entry(address)
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if e.der == nil {
		e.der, err = CRL(ctx, client, address)
	}
	return e.der, err
}

func (c *CRLCache) entry(address string) *cachedCRL {
	c.lock.Lock()
	defer c.lock.Unlock()
	now := time.Now()
	maps.DeleteFunc(c.entries, func(_ string, e *cachedCRL) bool { return now.After(e.expires) })
	if c.entries == nil {
		c.entries = map[string]*cachedCRL{}
	}
	if c.entries[address] == nil {
		c.entries[address] = &cachedCRL{expires: now.Add(cacheLife), turn: make(chan struct{}, 1)}
	}
	return c.entries[address]
}
