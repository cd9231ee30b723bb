package scope

import (
	"cmp"
	"database/sql/driver"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// rows streams a statement's result.
type rows struct {
	columns
	schema string

	// mu is there because a statement that waits for a connection may set the rest aside.
	mu          sync.Mutex
	loan        *loan
	pipeline    *pgconn.Pipeline
	reader      *pgconn.ResultReader
	aside       *aside
	unreadSince time.Time

	// finished says that the connection is done with the statement.
	finished bool
	tag      pgconn.CommandTag
	err      error
}

func newRows(l *loan, pipeline *pgconn.Pipeline, reader *pgconn.ResultReader) *rows {
	return &rows{
		columns: slices.Clone(reader.FieldDescriptions()), schema: l.binding.Schema, loan: l, pipeline: pipeline, reader: reader,
	}
}

// finish reads to the end of the pipeline, where a lone statement commits: that can fail too.
func (r *rows) finish() {
	if !r.finished {
		r.finished = true
		tag, err := r.reader.Close()
		r.tag, r.err = tag, explain(r.loan.finish(cmp.Or(err, r.pipeline.Close())))
	}
}

func (r *rows) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.finish()
	r.aside.close()
	r.aside = nil
	return r.err
}

func (r *rows) Next(dest []driver.Value) (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unreadSince = time.Time{}
	var values [][]byte
	switch {
	case r.aside != nil && r.aside.rows > 0:
		values, err = r.aside.next(len(r.columns))
	case !r.finished && r.reader.NextRow():
		values = r.reader.Values()
	default:
		r.finish()
		return cmp.Or(r.err, io.EOF)
	}
	for i, text := range values {
		if dest[i], err = decode(r.columns[i].DataTypeOID, text); err != nil {
			return fmt.Errorf("column %s: %w", r.columns[i].Name, err)
		}
	}
	return err
}
