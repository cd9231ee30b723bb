// Package secret makes the random tokens that go into mailed links and API keys. Only their hashes are stored.
package secret

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
)

// New returns 256 random bits as 64 hex digits, which survive any mail client and select with a double click.
func New() string {
	var b [32]byte
	_, _ = rand.Read(b[:]) // It never fails.
	return hex.EncodeToString(b[:])
}

// Hash returns what is stored for a token. A fast hash is enough for a value that cannot be guessed.
func Hash(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}
