package scope

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"
)

// A loop over Rows that runs queries holds one connection and waits for another. Enough of them would wait for each
// other. So while a tenant waits, its results that nobody is reading on are set aside, which frees their connections.
const (
	stallAfter = 20 * time.Millisecond
	// asideInMemory is how much of a result is set aside in memory. The rest goes to a file that has no name.
	asideInMemory = 1 << 20
)

// whileWaiting calls setAside every so often, until the function that it returns is called.
func whileWaiting(schema string, setAside func(string)) (stop func()) {
	var (
		stopped atomic.Bool
		again   func()
	)
	again = func() {
		if !stopped.Load() {
			setAside(schema)
			time.AfterFunc(stallAfter, again)
		}
	}
	first := time.AfterFunc(stallAfter/2, again)
	return func() {
		stopped.Store(true)
		first.Stop()
	}
}

func (p *Pool) setAside(schema string) {
	for lane := range p.open {
		r := p.open[lane].Load()
		if r == nil || r.schema != schema || !r.mu.TryLock() {
			continue
		}
		if r.unreadSince.IsZero() {
			r.unreadSince = time.Now()
		} else if time.Since(r.unreadSince) > stallAfter/2 && !r.finished && r.aside == nil {
			r.setAside()
		}
		r.mu.Unlock()
	}
}

// aside is rows that have been read ahead. Each value is its length plus one, or zero for NULL, and then its text.
type aside struct {
	*bufio.Reader
	rows int
	file *os.File
}

// setAside reads to the end of the result. Where there is no place for a file, it leaves the rest on the connection.
func (r *rows) setAside() {
	var memory bytes.Buffer
	a := &aside{Reader: bufio.NewReader(&memory)}
	r.aside = a
	if a.fill(r, &memory, func() bool { return memory.Len() < asideInMemory }) {
		r.finish()
		return
	}
	file, err := os.CreateTemp("", "allot-rows-")
	if err != nil {
		r.loan.pool.opts.Log.Warn("a large result keeps its connection, since there is no place for a temporary file", "error", err)
		return
	}
	a.file = file
	removed, out := os.Remove(file.Name()), bufio.NewWriter(file)
	a.fill(r, out, func() bool { return true })
	r.finish()
	written := out.Flush()
	if _, err := file.Seek(0, io.SeekStart); cmp.Or(removed, written, err) != nil {
		a.rows, r.err = 0, fmt.Errorf("set a result aside: %w", cmp.Or(removed, written, err))
	}
	a.Reset(io.MultiReader(&memory, file))
}

// fill reports whether it came to the end.
func (a *aside) fill(r *rows, out io.Writer, room func() bool) bool {
	var row []byte
	for ; room(); a.rows++ {
		if !r.reader.NextRow() {
			return true
		}
		row = row[:0]
		for _, text := range r.reader.Values() {
			if text == nil {
				row = append(row, 0)
			} else {
				row = append(binary.AppendUvarint(row, uint64(len(text))+1), text...)
			}
		}
		_, _ = out.Write(row) // A buffer cannot fail, and Flush reports it.
	}
	return false
}

func (a *aside) next(columns int) ([][]byte, error) {
	a.rows--
	values := make([][]byte, columns)
	for i := range values {
		size, err := binary.ReadUvarint(a)
		if err == nil && size > 0 {
			values[i] = make([]byte, size-1)
			_, err = io.ReadFull(a, values[i])
		}
		if err != nil {
			return nil, fmt.Errorf("read a result that was set aside: %w", err)
		}
	}
	return values, nil
}

func (a *aside) close() {
	if a != nil && a.file != nil {
		_ = a.file.Close() // It has been read, or is no longer wanted.
	}
}
