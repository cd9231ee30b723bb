package archive

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/klauspost/compress/zstd"
)

// The container, which docs/archives.md specifies. It is released: every later version must read it.
//
//	file  = magic, format (2 bytes), frames
//	frame = kind (1 byte), length (4 bytes), payload, SHA-256 of all of the file before this checksum
//
// Each frame is checked before it is unpacked, so damaged bytes reach neither the decompressor nor Postgres. Since a
// checksum covers all that went before, frames cannot be dropped, repeated or swapped either.
const (
	magic  = "ALLOT\x00\r\n"
	format = 1

	sectionFrame = 'S' // Starts a section. The payload is its name.
	dataFrame    = 'D' // The next bytes of the section, compressed with Zstandard.
	endFrame     = 'E' // Ends the file.

	// maxFrame bounds a payload, both packed and unpacked.
	maxFrame = 1 << 20
	// chunk is how much of a section goes into one frame.
	chunk = 256 << 10
)

// ErrDamaged is wrapped by every refusal of an archive whose bytes are not those that an export wrote.
var ErrDamaged = errors.New("the archive is damaged")

func damaged(reason string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(reason, args...))
}

// writer writes sections. What is written to it goes into the section that was last started.
type writer struct {
	out             *bufio.Writer
	sum             hash.Hash
	packer          *zstd.Encoder
	pending, packed []byte
}

func newWriter(out io.Writer) (*writer, error) {
	packer, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(chunk), zstd.WithEncoderCRC(false))
	if err != nil {
		return nil, err
	}
	w := &writer{out: bufio.NewWriter(out), sum: sha256.New(), packer: packer, pending: make([]byte, 0, chunk)}
	return w, w.put(binary.BigEndian.AppendUint16([]byte(magic), format))
}

func (w *writer) section(name string) error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.frame(sectionFrame, []byte(name))
}

func (w *writer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), chunk-len(w.pending))
		w.pending, rest = append(w.pending, rest[:n]...), rest[n:]
		if len(w.pending) == chunk {
			if err := w.flush(); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// end completes the archive. One that lacks its end is refused, so a failed export cannot pass for a whole one.
func (w *writer) end() error {
	if err := w.flush(); err != nil {
		return err
	}
	if err := w.frame(endFrame, nil); err != nil {
		return err
	}
	return w.out.Flush()
}

func (w *writer) flush() error {
	if len(w.pending) == 0 {
		return nil
	}
	w.packed = w.packer.EncodeAll(w.pending, w.packed[:0])
	w.pending = w.pending[:0]
	return w.frame(dataFrame, w.packed)
}

func (w *writer) frame(kind byte, payload []byte) error {
	if err := w.put(binary.BigEndian.AppendUint32([]byte{kind}, uint32(len(payload)))); err != nil { //nolint:gosec // A chunk.
		return err
	}
	if err := w.put(payload); err != nil {
		return err
	}
	return w.put(w.sum.Sum(nil))
}

func (w *writer) put(p []byte) error {
	w.sum.Write(p)
	_, err := w.out.Write(p)
	return err
}

// reader reads sections in the order in which they were written. Read gives io.EOF at the end of each.
type reader struct {
	in       io.Reader
	sum      hash.Hash
	unpacker *zstd.Decoder
	offset   int64
	// kind and payload are those of the frame last read. unread is what is left of it, if it holds data.
	kind                      byte
	payload, unpacked, unread []byte
	// err stays, so that a reader of ours that reads ahead cannot make us step over damage.
	err error
}

func newReader(in io.Reader) (*reader, error) {
	r := &reader{in: bufio.NewReader(in), sum: sha256.New(), kind: dataFrame}
	start := make([]byte, len(magic)+2)
	err := r.take(start)
	switch {
	case err != nil && !errors.Is(err, ErrDamaged):
		return nil, err
	case r.offset == 0:
		return nil, errors.New("the archive is empty")
	case !bytes.HasPrefix(start, []byte(magic)):
		return nil, notAnArchive(start)
	case err != nil:
		return nil, err
	}
	if version := binary.BigEndian.Uint16(start[len(magic):]); version != format {
		return nil, fmt.Errorf("the archive has format %d and this program reads format %d: "+
			"it was written by a newer version, or is damaged", version, format)
	}
	r.unpacker, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxFrame))
	return r, err
}

func notAnArchive(start []byte) error {
	switch {
	case bytes.HasPrefix(start, []byte("\x1f\x8b")), bytes.HasPrefix(start, []byte("PK\x03\x04")):
		return errors.New("this is a gzip or zip file, not a tenant archive: unpack it first")
	case bytes.Contains(bytes.ReplaceAll(start, []byte{0}, nil), []byte(magic[:4])):
		return damaged("it has been saved or sent as text: copy it again as a binary file")
	default:
		return errors.New("this is not a tenant archive: those are written by `tenant export`")
	}
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		if r.kind != dataFrame {
			return 0, io.EOF
		}
		r.err = r.frame()
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// section moves to the next section, which must have the given name.
func (r *reader) section(name string) error {
	if err := r.finishSection(); err != nil {
		return err
	}
	if r.kind != sectionFrame || string(r.payload) != name {
		return damaged("the section %q is not where it belongs", name)
	}
	r.kind = dataFrame
	return nil
}

// end checks that the archive ends here. Nothing read from it may be committed before that.
func (r *reader) end() error {
	if err := r.finishSection(); err != nil {
		return err
	}
	if r.kind != endFrame {
		return damaged("it has a section too many")
	}
	if _, err := io.ReadFull(r.in, make([]byte, 1)); !errors.Is(err, io.EOF) {
		if err != nil {
			return err
		}
		return damaged("something follows its end, at byte %d", r.offset)
	}
	return nil
}

func (r *reader) finishSection() error {
	_, err := r.Read(make([]byte, 1))
	switch {
	case err == nil:
		return damaged("a section holds more than it should")
	case errors.Is(err, io.EOF):
		return nil
	default:
		return err
	}
}

func (r *reader) frame() error {
	at := r.offset
	var head [5]byte
	if err := r.take(head[:]); err != nil {
		return err
	}
	length := binary.BigEndian.Uint32(head[1:])
	if length > maxFrame {
		return damaged("the frame at byte %d claims more than %d MiB", at, maxFrame>>20)
	}
	r.kind, r.payload = head[0], append(r.payload[:0], make([]byte, length)...)
	if err := r.take(r.payload); err != nil {
		return err
	}
	want, got := r.sum.Sum(nil), make([]byte, sha256.Size)
	if err := r.take(got); err != nil {
		return err
	}
	if !bytes.Equal(want, got) {
		return damaged("the frame at byte %d does not match its checksum", at)
	}
	if r.kind != dataFrame {
		return nil
	}
	unpacked, err := r.unpacker.DecodeAll(r.payload, r.unpacked[:0])
	if err != nil || len(unpacked) > maxFrame {
		return damaged("the frame at byte %d does not unpack to %d MiB or less", at, maxFrame>>20)
	}
	r.unpacked, r.unread = unpacked, unpacked
	return nil
}

func (r *reader) take(p []byte) error {
	n, err := io.ReadFull(r.in, p)
	r.offset += int64(n)
	r.sum.Write(p[:n])
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return damaged("it is cut short after %d bytes", r.offset)
	}
	return err
}
