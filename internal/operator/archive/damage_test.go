package archive_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/allot/allot/internal/operator/archive"
)

func flipped(file []byte, at int) []byte {
	file = slices.Clone(file)
	file[at] ^= 1
	return file
}

func TestAChangeOrACutAtAnyByteIsNoticed(t *testing.T) {
	t.Parallel()
	file := released(t)
	for at := range file {
		_, err := archive.Verify(bytes.NewReader(flipped(file, at)))
		require.Error(t, err, "byte %d changed", at)
		_, err = archive.Verify(bytes.NewReader(file[:at]))
		require.Error(t, err, "cut at byte %d", at)
	}
}

func TestADamagedArchiveLeavesNothing(t *testing.T) {
	t.Parallel()
	s, file := newSite(t, tasks()), released(t)
	opts := archive.Options{ResetTwoFactor: true}
	asUTF16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(bytes.ToValidUTF8(file, []byte("?")))
	require.NoError(t, err)
	inRows := bytes.Index(file, []byte("table:tasks")) + 60
	for name, damaged := range map[string][]byte{
		"changed in the manifest": flipped(file, 100),
		"changed in the rows":     flipped(file, inRows),
		"changed in the log":      flipped(file, len(file)-100),
		"changed at the very end": flipped(file, len(file)-1),
		"cut in the rows":         file[:inRows],
		"cut before its end":      file[:len(file)-37],
		"joined to another":       slices.Concat(file, file),
		"saved by PowerShell":     asUTF16,
		"with a byte-order mark":  slices.Concat([]byte("\ufeff"), file),
		"with CRLF":               bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n")),
		"with a last line end":    slices.Concat(file, []byte("\n")),
		"sent as text":            bytes.ReplaceAll(file, []byte("\r\n"), []byte("\n")),
	} {
		require.ErrorIs(t, s.refuse(damaged, opts), archive.ErrDamaged, name)
	}
	for want, other := range map[string]string{
		"is empty": "", "not a tenant archive": "company_name,domain\n", "unpack it first": "\x1f\x8b\x08\x00",
		"written by a newer version": "ALLOT\x00\r\n\x00\x02",
	} {
		require.ErrorContains(t, s.refuse([]byte(other), opts), want)
	}
	assert.Equal(t, "acme", s.mustImport(file, opts).ID)
}

// The checksums leave no way to change an archive by chance. FuzzSections goes behind them.
func FuzzVerify(f *testing.F) {
	whole := released(f)
	f.Add(whole)
	f.Add(whole[:60])
	f.Fuzz(func(t *testing.T, file []byte) {
		_, err := archive.Verify(bytes.NewReader(file))
		require.Equal(t, bytes.Equal(file, whole), err == nil, err)
	})
}
