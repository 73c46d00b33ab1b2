package capture

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/maphash"
	"net/netip"
	"os"
	"path/filepath"
	"sync/atomic"
)

// ClientMode is how records name a client.
type ClientMode string

// The modes. The empty mode means ClientHash.
const (
	ClientHash    ClientMode = "hash"
	ClientAddress ClientMode = "address"
	ClientNone    ClientMode = "none"
)

// MinKeyBytes is the length of the shortest key. Addresses are few, so a key that can be guessed hides nothing.
const MinKeyBytes = 16

// PseudonymOptions configures Pseudonyms.
type PseudonymOptions struct {
	Mode ClientMode
	// Key is the secret of the hash. Gateways that share it give a client the same name.
	Key string
	// KeyFile is used if Key is empty, and created if it is missing. Keep it outside the capture folder.
	KeyFile string
}

// Pseudonyms names clients. It is safe for concurrent use.
type Pseudonyms struct {
	mode   ClientMode
	key    []byte
	seed   maphash.Seed
	recent [1024]atomic.Pointer[namedAddress]
}

type namedAddress struct {
	address netip.Addr
	name    string
}

// NewPseudonyms checks the options and loads or creates the key.
func NewPseudonyms(opts PseudonymOptions) (*Pseudonyms, error) {
	p := &Pseudonyms{mode: opts.Mode, key: []byte(opts.Key), seed: maphash.MakeSeed()}
	switch opts.Mode {
	case ClientAddress, ClientNone:
		return p, nil
	case ClientHash, "":
	default:
		return nil, fmt.Errorf("capture: unknown client mode %q: use %q, %q or %q", opts.Mode, ClientHash, ClientAddress, ClientNone)
	}
	origin := "the pseudonym key"
	if opts.Key == "" {
		var err error
		if p.key, err = LoadKey(opts.KeyFile); err != nil {
			return nil, fmt.Errorf("capture: pseudonym key: %w", err)
		}
		origin += " in " + opts.KeyFile
	}
	if len(p.key) < MinKeyBytes {
		return nil, fmt.Errorf("capture: %s has %d bytes and needs at least %d", origin, len(p.key), MinKeyBytes)
	}
	return p, nil
}

// LoadKey reads a key file, which it creates if it is missing.
func LoadKey(path string) ([]byte, error) {
	if path == "" {
		return nil, errors.New("neither a key nor a key file is given")
	}
	key, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		if err = createKey(path); err == nil {
			key, err = os.ReadFile(path)
		}
	}
	return bytes.TrimSpace(key), err
}

// createKey makes the file appear whole or not at all.
func createKey(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), folderMode); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".key-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.WriteString(randomHex(32) + "\n")
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	// Unlike a rename, a link keeps the key of a gateway that started at the same moment.
	if err = os.Link(file.Name(), path); err == nil || errors.Is(err, os.ErrExist) {
		return nil
	}
	return os.Rename(file.Name(), path)
}

// Address names the client at an address. For a recent client it does not allocate.
func (p *Pseudonyms) Address(address netip.Addr) string {
	address = address.Unmap()
	slot := &p.recent[maphash.Comparable(p.seed, address.As16())%uint64(len(p.recent))]
	if known := slot.Load(); known != nil && known.address == address {
		return known.name
	}
	name := p.Name(address.String())
	slot.Store(&namedAddress{address, name})
	return name
}

// Name names a client that is known by something else, such as a user name. Never pass it a secret.
func (p *Pseudonyms) Name(identity string) string {
	switch p.mode {
	case ClientNone:
		return ""
	case ClientAddress:
		return identity
	}
	mac := hmac.New(sha256.New, p.key)
	mac.Write([]byte(identity))
	return hex.EncodeToString(mac.Sum(nil)[:8])
}
