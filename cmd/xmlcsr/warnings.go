package main

import (
	"crypto/x509"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// warnings collects what signing warns of, so that a batch of like files says each thing once.
type warnings struct {
	lock  sync.Mutex
	hints map[string]string // by message
}

func (w *warnings) add(warning *dsig.Error) {
	w.lock.Lock()
	defer w.lock.Unlock()
	if w.hints == nil {
		w.hints = map[string]string{}
	}
	w.hints[warning.Message] = hints.Hint(warning)
}

// print must not run beside add.
func (w *warnings) print(to io.Writer) {
	messages := slices.Sorted(maps.Keys(w.hints))
	for i, message := range messages {
		printLine(to, "warning: %s", message)
		hint := w.hints[message]
		if hint != "" && (i+1 == len(messages) || w.hints[messages[i+1]] != hint) {
			printLine(to, "hint: %s", hint)
		}
	}
}

func (a *app) warnOfDates(chain []*x509.Certificate) {
	if len(chain) == 0 || certs.Current(chain[0], time.Now()) {
		return
	}
	printLine(a.stderr, "warning: the certificate is valid only from %s to %s, so verifiers may refuse the signature",
		chain[0].NotBefore.Format(time.DateOnly), chain[0].NotAfter.Format(time.DateOnly))
}
