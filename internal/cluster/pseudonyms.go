package cluster

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/hex"
	"net/netip"
	"regexp"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// Pseudonyms names clients by the key that all gateways share. Until that has been fetched, a
// name is the identity sealed with this gateway's own key, and is replaced on the way to the stream.
type Pseudonyms struct {
	seal cipher.AEAD
	// key is the one to offer if NATS has none. It belongs to the goroutine that ships.
	key    []byte
	shared atomic.Pointer[capture.Pseudonyms]
}

const sealedPrefix = "sealed:"

// sealedClient cannot match within a string, where quotes are escaped.
var sealedClient = regexp.MustCompile(`"client":"` + sealedPrefix + `([0-9a-f]*)"`)

// NewPseudonyms loads or creates the gateway's own key.
func NewPseudonyms(keyFile string) (*Pseudonyms, error) {
	if _, err := capture.NewPseudonyms(capture.PseudonymOptions{KeyFile: keyFile}); err != nil {
		return nil, err
	}
	key, err := capture.LoadKey(keyFile)
	if err != nil {
		return nil, err
	}
	sealing := sha256.Sum256(append([]byte("sparqlsieve spool\x00"), key...))
	block, err := aes.NewCipher(sealing[:])
	if err != nil {
		return nil, err
	}
	seal, err := cipher.NewGCMWithRandomNonce(block)
	return &Pseudonyms{seal: seal, key: key}, err
}

// Address names the client at an address.
func (p *Pseudonyms) Address(address netip.Addr) string {
	if shared := p.shared.Load(); shared != nil {
		return shared.Address(address)
	}
	return p.Name(address.Unmap().String())
}

// Name names a client that is known by something else, such as a user name.
func (p *Pseudonyms) Name(identity string) string {
	if shared := p.shared.Load(); shared != nil {
		return shared.Name(identity)
	}
	return sealedPrefix + hex.EncodeToString(p.seal.Seal(nil, nil, []byte(identity), nil))
}

func (p *Pseudonyms) adopt(key []byte) error {
	shared, err := capture.NewPseudonyms(capture.PseudonymOptions{Key: string(key)})
	if err == nil {
		p.key = key
		p.shared.Store(shared)
	}
	return err
}

// unseal replaces the sealed names in records. One that cannot be opened, as after a change of keys, is left empty.
func (p *Pseudonyms) unseal(lines []byte) []byte {
	if !bytes.Contains(lines, []byte(sealedPrefix)) {
		return lines
	}
	return sealedClient.ReplaceAllFunc(lines, func(field []byte) []byte {
		name := ""
		if sealed, err := hex.DecodeString(string(sealedClient.FindSubmatch(field)[1])); err == nil && p != nil {
			if identity, err := p.seal.Open(nil, nil, sealed, nil); err == nil {
				name = p.Name(string(identity))
			}
		}
		return []byte(`"client":"` + name + `"`)
	})
}
