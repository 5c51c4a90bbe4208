//go:build cgo

package token

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/miekg/pkcs11"
)

// A module is the part of PKCS#11 that is used. Tests wrap it, to count logins and to act as cards do.
type module interface {
	Initialize(...pkcs11.InitializeOption) error
	Finalize() error
	GetInfo() (pkcs11.Info, error)
	GetSlotList(tokenPresent bool) ([]uint, error)
	GetSlotInfo(slot uint) (pkcs11.SlotInfo, error)
	GetTokenInfo(slot uint) (pkcs11.TokenInfo, error)
	OpenSession(slot, flags uint) (pkcs11.SessionHandle, error)
	CloseSession(pkcs11.SessionHandle) error
	Login(session pkcs11.SessionHandle, userType uint, pin string) error
	FindObjectsInit(pkcs11.SessionHandle, []*pkcs11.Attribute) error
	FindObjects(session pkcs11.SessionHandle, limit int) ([]pkcs11.ObjectHandle, bool, error)
	FindObjectsFinal(pkcs11.SessionHandle) error
	GetAttributeValue(pkcs11.SessionHandle, pkcs11.ObjectHandle, []*pkcs11.Attribute) ([]*pkcs11.Attribute, error)
	SignInit(pkcs11.SessionHandle, []*pkcs11.Mechanism, pkcs11.ObjectHandle) error
	Sign(session pkcs11.SessionHandle, message []byte) ([]byte, error)
}

// Open logs in to the one token that uri names, and finds the one key.
func Open(uri *URI, opts Options) (Key, error) {
	if _, err := os.Stat(uri.modulePath); err != nil {
		return nil, fmt.Errorf("cannot load the PKCS#11 module: %w", err)
	}
	// The library stays loaded until the process ends: some have threads that outlive C_Finalize.
	library := pkcs11.New(uri.modulePath)
	if library == nil {
		return nil, fmt.Errorf("%s is not a PKCS#11 module for this system, or lacks a library that it needs",
			uri.modulePath)
	}
	return open(library, uri, opts)
}

func open(m module, uri *URI, opts Options) (Key, error) {
	err := m.Initialize()
	if errors.Is(err, pkcs11.Error(pkcs11.CKR_CANT_LOCK)) {
		err = m.Initialize(pkcs11.InitializeWithFlags(0)) // It need not lock: it gets one call at a time.
	}
	if err != nil {
		return nil, failed("start its module", err)
	}
	s, err := openSession(m, uri, opts.PIN)
	if err != nil {
		_ = m.Finalize() // The first error is the one to report.
		return nil, err
	}
	k, err := s.findKey(uri, opts.Given)
	if err != nil {
		_ = s.close()
		return nil, err
	}
	return k, nil
}

func failed(what string, err error) error { return fmt.Errorf("the token could not %s: %w", what, err) }

// A session is not safe for concurrent use.
type session struct {
	module module
	handle pkcs11.SessionHandle
	token  pkcs11.TokenInfo

	askPIN       func(Request) ([]byte, error)
	loggedIn     bool
	loginFailure error // Once set, no PIN is asked for or sent again.
}

func openSession(m module, uri *URI, askPIN func(Request) ([]byte, error)) (*session, error) {
	slot, err := findToken(m, uri)
	if err != nil {
		return nil, err
	}
	handle, err := m.OpenSession(slot.id, pkcs11.CKF_SERIAL_SESSION)
	if err != nil {
		return nil, failed("open a session", err)
	}
	return &session{module: m, handle: handle, token: slot.token, askPIN: askPIN}, nil
}

func (s *session) close() error {
	return errors.Join(s.module.CloseSession(s.handle), s.module.Finalize())
}

func (s *session) has(flag uint) bool { return s.token.Flags&flag != 0 }

var errLocked = errors.New("the token's PIN is locked; unblock it with the tools of its maker")

// ask returns the PIN for one type of login.
func (s *session) ask(userType uint) (string, error) {
	if s.has(pkcs11.CKF_USER_PIN_LOCKED) {
		return "", errLocked
	}
	request := Request{
		Label:     s.token.Label,
		PINPad:    s.has(pkcs11.CKF_PROTECTED_AUTHENTICATION_PATH),
		FinalTry:  s.has(pkcs11.CKF_USER_PIN_FINAL_TRY),
		Signature: userType == pkcs11.CKU_CONTEXT_SPECIFIC,
	}
	pin, err := s.askPIN(request)
	if err != nil {
		return "", err
	}
	if len(pin) == 0 && !request.PINPad {
		return "", ErrEmptyPIN
	}
	return string(pin), nil
}

// loginUser asks for the token's own PIN, and sends it.
func (s *session) loginUser() error {
	pin, err := s.ask(pkcs11.CKU_USER)
	if err != nil {
		s.loginFailure = err
		return err
	}
	err = s.login(pkcs11.CKU_USER, pin)
	s.loggedIn = err == nil
	return err
}

// login is the only place where a PIN is sent. Any failure is final, since a token may count it as a wrong PIN.
func (s *session) login(userType uint, pin string) error {
	if s.loginFailure != nil {
		return s.loginFailure
	}
	err := s.module.Login(s.handle, userType, pin)
	code, _ := errors.AsType[pkcs11.Error](err)
	switch {
	case err == nil || code == pkcs11.CKR_USER_ALREADY_LOGGED_IN:
	case code == pkcs11.CKR_PIN_INCORRECT || code == pkcs11.CKR_PIN_INVALID || code == pkcs11.CKR_PIN_LEN_RANGE:
		s.loginFailure = ErrWrongPIN
	case code == pkcs11.CKR_PIN_LOCKED:
		s.loginFailure = errLocked
	default:
		s.loginFailure = failed("log in", err)
	}
	if s.loginFailure != nil && userType == pkcs11.CKU_CONTEXT_SPECIFIC {
		s.loginFailure = fmt.Errorf("with the signature PIN: %w", s.loginFailure)
	}
	return s.loginFailure
}

// A slot is one that has a token in it.
type slot struct {
	id    uint
	token pkcs11.TokenInfo
}

func findToken(m module, uri *URI) (slot, error) {
	library, err := m.GetInfo()
	if err != nil {
		return slot{}, failed("describe its module", err)
	}
	ids, err := m.GetSlotList(true)
	if err != nil {
		return slot{}, failed("list its slots", err)
	}
	var present, matching []slot
	for _, id := range ids {
		reader, readerErr := m.GetSlotInfo(id)
		token, tokenErr := m.GetTokenInfo(id)
		if readerErr != nil || tokenErr != nil || token.Flags&pkcs11.CKF_TOKEN_INITIALIZED == 0 {
			continue // Another reader may hold a blank card, or one that this module does not know.
		}
		present = append(present, slot{id, token})
		if uri.matches(facts(library, id, reader, token)) {
			matching = append(matching, slot{id, token})
		}
	}
	switch {
	case len(matching) == 1:
		return matching[0], nil
	case len(present) == 0:
		return slot{}, errors.New("the PKCS#11 module finds no token; is the card in its reader?")
	case len(matching) == 0:
		return slot{}, fmt.Errorf("no token matches the PKCS#11 URI; the module has %s", listed(present, slot.describe))
	}
	return slot{}, fmt.Errorf("%d tokens match the PKCS#11 URI, and no PIN was tried; name one of %s",
		len(matching), listed(matching, slot.describe))
}

// facts gives what a module says of a token, under the names of RFC 7512.
func facts(library pkcs11.Info, id uint, reader pkcs11.SlotInfo, token pkcs11.TokenInfo) map[string]string {
	return map[string]string{
		"library-manufacturer": library.ManufacturerID,
		"library-description":  library.LibraryDescription,
		"library-version":      fmt.Sprintf("%d.%d", library.LibraryVersion.Major, library.LibraryVersion.Minor),
		"slot-manufacturer":    reader.ManufacturerID,
		"slot-description":     reader.SlotDescription,
		"slot-id":              strconv.FormatUint(uint64(id), 10),
		"token":                token.Label,
		"manufacturer":         token.ManufacturerID,
		"model":                token.Model,
		"serial":               token.SerialNumber,
	}
}

func (s slot) describe() string {
	return "token=" + url.PathEscape(s.token.Label) + ";serial=" + url.PathEscape(s.token.SerialNumber)
}

// listed names the first few items, in the words that a URI would use.
func listed[T slot | object](items []T, describe func(T) string) string {
	const maxListed = 8
	var names []string
	for _, item := range items[:min(len(items), maxListed)] {
		names = append(names, describe(item))
	}
	if len(items) > maxListed {
		names = append(names, "and others")
	}
	return strings.Join(names, ", ")
}
