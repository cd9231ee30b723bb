package scope

import (
	"bytes"
	"cmp"
	"database/sql/driver"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// rows streams a statement's result, and yields the same Go types as pgx's own database/sql driver.
type rows struct {
	loan     *loan
	pipeline *pgconn.Pipeline
	reader   *pgconn.ResultReader
	types    *pgtype.Map
	names    []string
	oids     []uint32

	closed bool
	tag    pgconn.CommandTag
	err    error
}

func newRows(l *loan, pipeline *pgconn.Pipeline, reader *pgconn.ResultReader) *rows {
	fields := reader.FieldDescriptions()
	r := &rows{
		loan: l, pipeline: pipeline, reader: reader, types: l.conn.Conn().TypeMap(),
		names: make([]string, len(fields)), oids: make([]uint32, len(fields)),
	}
	for i, field := range fields {
		r.names[i], r.oids[i] = field.Name, field.DataTypeOID
	}
	return r
}

func (r *rows) Columns() []string { return r.names }

// Close reads to the end of the pipeline, where a lone statement commits: that can fail too.
func (r *rows) Close() error {
	if !r.closed {
		r.closed = true
		tag, err := r.reader.Close()
		r.tag, r.err = tag, r.loan.finish(cmp.Or(err, r.pipeline.Close()))
	}
	return r.err
}

func (r *rows) Next(dest []driver.Value) error {
	if r.closed || !r.reader.NextRow() {
		return cmp.Or(r.Close(), io.EOF)
	}
	for i, text := range r.reader.Values() {
		var err error
		if dest[i], err = r.decode(r.oids[i], text); err != nil {
			return fmt.Errorf("column %s: %w", r.names[i], err)
		}
	}
	return nil
}

func (r *rows) decode(oid uint32, text []byte) (driver.Value, error) {
	if text == nil {
		return nil, nil
	}
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.OIDOID:
		return strconv.ParseInt(string(text), 10, 64)
	case pgtype.Float4OID, pgtype.Float8OID:
		return strconv.ParseFloat(string(text), 64)
	case pgtype.BoolOID:
		return string(text) == "t", nil
	case pgtype.JSONOID, pgtype.JSONBOID, pgtype.XMLOID:
		return bytes.Clone(text), nil
	case pgtype.ByteaOID, pgtype.DateOID, pgtype.TimestampOID, pgtype.TimestamptzOID:
		t, _ := r.types.TypeForOID(oid)
		value, err := t.Codec.DecodeDatabaseSQLValue(r.types, oid, pgtype.TextFormatCode, text)
		if instant, ok := value.(time.Time); ok {
			value = instant.UTC()
		}
		return value, err
	default:
		return string(text), nil
	}
}

// builtInTypes is only read. A connection's own map may be with another tenant by the time that a caller asks.
var builtInTypes = pgtype.NewMap()

func (r *rows) ColumnTypeDatabaseTypeName(i int) string {
	if t, ok := builtInTypes.TypeForOID(r.oids[i]); ok {
		return strings.ToUpper(t.Name)
	}
	return strconv.FormatUint(uint64(r.oids[i]), 10)
}

// ColumnTypeScanType has GORM put JSON into a map as text.
func (r *rows) ColumnTypeScanType(i int) reflect.Type {
	if r.oids[i] == pgtype.JSONOID || r.oids[i] == pgtype.JSONBOID {
		return reflect.TypeFor[string]()
	}
	return reflect.TypeFor[any]()
}
