package archive

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// written returns an archive with valid checksums around whatever write puts in it.
func written(t testing.TB, write func(*writer)) []byte {
	t.Helper()
	var file bytes.Buffer
	w, err := newWriter(&file)
	require.NoError(t, err)
	write(w)
	require.NoError(t, w.end())
	return file.Bytes()
}

func put(t testing.TB, w *writer, section, text string) {
	t.Helper()
	require.NoError(t, w.section(section))
	_, err := io.WriteString(w, text)
	require.NoError(t, err)
}

func TestSectionsOfAnySizeComeBack(t *testing.T) {
	t.Parallel()
	noise := make([]byte, 3*chunk+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	sizes := []int{0, 1, chunk, len(noise), 0}
	r, err := newReader(bytes.NewReader(written(t, func(w *writer) {
		for _, size := range sizes {
			put(t, w, "part", string(noise[:size]))
		}
	})))
	require.NoError(t, err)
	for _, size := range sizes {
		require.NoError(t, r.section("part"))
		got, err := io.ReadAll(r)
		require.NoError(t, err)
		assert.Equal(t, noise[:size], got)
	}
	assert.NoError(t, r.end())
}

func TestWhatIsPastALimitIsRefused(t *testing.T) {
	t.Parallel()
	hugeFrame := binary.BigEndian.AppendUint32([]byte(magic+"\x00\x01S"), 1<<31)
	for want, file := range map[string][]byte{
		"claims more than 1 MiB": hugeFrame,
		"does not unpack to 1 MiB or less": written(t, func(w *writer) {
			require.NoError(t, w.section(manifestSection))
			require.NoError(t, w.frame(dataFrame, w.packer.EncodeAll(make([]byte, 2*maxFrame), nil)))
		}),
		"record 1 of manifest is larger than an archive allows": written(t, func(w *writer) {
			put(t, w, manifestSection, strings.Repeat(" ", maxRecordBytes+1))
		}),
	} {
		_, err := Verify(bytes.NewReader(file))
		assert.ErrorContains(t, err, want)
	}

	full := tally{section: membersSection, records: maxRecords}
	require.ErrorContains(t, full.add(1), "more members than an archive allows")
	full.section = auditSection
	assert.NoError(t, full.add(1))
}

// The checksums would stop a fuzzer at the door, so this one makes up the sections' contents and has them packed.
func FuzzSections(f *testing.F) {
	f.Add(`{"tables":[{"name":"t"}]}`, `{"id":1,"email":"owner@example.com","status":"active"}`, `{"id":2}`, "a\nb\n", `{"details":{}}`)
	f.Add(`{}`, `{"id":1}`, `{"id":1}`, "", `[`)
	f.Fuzz(func(t *testing.T, manifest, members, former, rows, events string) {
		c, err := Verify(bytes.NewReader(written(t, func(w *writer) {
			put(t, w, manifestSection, manifest)
			put(t, w, membersSection, members)
			put(t, w, formerSection, former)
			put(t, w, tableSection+"t", rows)
			for _, section := range []string{rolesSection, invitationsSection, apiKeysSection} {
				put(t, w, section, "")
			}
			put(t, w, auditSection, events)
		})))
		if err != nil {
			require.ErrorIs(t, err, ErrDamaged)
			return
		}
		require.EqualValues(t, strings.Count(rows, "\n"), c.Rows)
	})
}
