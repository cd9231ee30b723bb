// Package seal encrypts small values for storage, with XChaCha20-Poly1305 under a key derived from a secret.
//
// A sealed value is a format byte, a random nonce and the ciphertext.
package seal

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"

	"golang.org/x/crypto/chacha20poly1305"
)

const (
	format     = 1
	headerSize = 1 + chacha20poly1305.NonceSizeX
)

// ErrWrongSecret means that none of a Box's secrets opens a value.
var ErrWrongSecret = errors.New("the value was sealed with another secret, or is damaged")

// Box seals with one secret, and also opens what earlier ones sealed.
type Box struct {
	ciphers []cipher.AEAD
}

// New returns a Box. An empty previous secret is ignored.
func New(current string, previous ...string) (*Box, error) {
	var b Box
	for i, secret := range append([]string{current}, previous...) {
		if i > 0 && secret == "" {
			continue
		}
		key, err := hkdf.Key(sha256.New, []byte(secret), nil, "allot seal", chacha20poly1305.KeySize)
		if err != nil {
			return nil, err
		}
		aead, err := chacha20poly1305.NewX(key)
		if err != nil {
			return nil, err
		}
		b.ciphers = append(b.ciphers, aead)
	}
	return &b, nil
}

// Seal encrypts a value. It opens only for the same purpose, so one kind of value cannot stand in for another.
func (b *Box) Seal(purpose string, plain []byte) []byte {
	sealed := make([]byte, headerSize, headerSize+len(plain)+chacha20poly1305.Overhead)
	sealed[0] = format
	_, _ = rand.Read(sealed[1:]) // It never fails.
	return b.ciphers[0].Seal(sealed, sealed[1:], plain, []byte(purpose))
}

// Open decrypts a value.
func (b *Box) Open(purpose string, sealed []byte) ([]byte, error) {
	if len(sealed) >= headerSize && sealed[0] == format {
		for _, aead := range b.ciphers {
			if plain, err := aead.Open(nil, sealed[1:headerSize], sealed[headerSize:], []byte(purpose)); err == nil {
				return plain, nil
			}
		}
	}
	return nil, ErrWrongSecret
}
