package scope

import (
	"bytes"
	"cmp"
	"context"
	"database/sql/driver"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

type params struct {
	values  [][]byte
	formats []int16
}

// encode turns arguments into parameters. An unnamed statement goes out before its parameters' types are known, so most
// values are sent in a form that means the same to every type that could take them. For the rest, describe costs a
// round trip.
func (l *loan) encode(ctx context.Context, query string, args []driver.NamedValue) (params, error) {
	p := params{values: make([][]byte, len(args)), formats: make([]int16, len(args))}
	var oids []uint32
	for i, arg := range args {
		value, err := unwrap(arg.Value)
		if err != nil {
			return p, fmt.Errorf("argument %d: %w", i+1, err)
		}
		var ok bool
		if !dependsOnType(value) {
			value = simplify(value)
			if p.values[i], p.formats[i], ok = encodeUntyped(value); ok {
				continue
			}
		}
		if oids == nil {
			if oids, err = l.describe(ctx, query); err != nil {
				return p, err
			}
			if len(oids) != len(args) {
				return p, fmt.Errorf("the statement takes %d arguments, and got %d", len(oids), len(args))
			}
		}
		if p.values[i], p.formats[i], err = l.encodeTyped(ctx, value, oids[i]); err != nil {
			return p, fmt.Errorf("argument %d: %w", i+1, err)
		}
	}
	return p, nil
}

var valuerType = reflect.TypeFor[driver.Valuer]()

// unwrap calls a Valuer, and follows pointers to one. A nil pointer is NULL, unless it is a Valuer of its own.
func unwrap(v any) (any, error) {
	valuer, isValuer := v.(driver.Valuer)
	pointer := reflect.ValueOf(v)
	switch isPointer := pointer.Kind() == reflect.Pointer; {
	case isPointer && pointer.IsNil() && (!isValuer || pointer.Type().Elem().Implements(valuerType)):
		return nil, nil
	case isValuer:
		return valuer.Value()
	case isPointer && pointer.Elem().Kind() == reflect.Pointer:
		return unwrap(pointer.Elem().Interface())
	}
	return v, nil
}

// dependsOnType recognises what pgx writes in one way for one column, and in another for the next: an integer with a
// String method is its name in a text column.
func dependsOnType(v any) bool {
	switch v.(type) {
	case time.Time, *time.Time, json.RawMessage, *json.RawMessage:
		return false
	case json.Marshaler, encoding.TextMarshaler, pgtype.TextValuer, pgtype.BytesValuer, pgtype.Int64Valuer, pgtype.Float64Valuer,
		pgtype.BoolValuer, pgtype.NumericValuer, pgtype.TimestamptzValuer, pgtype.DateValuer, pgtype.UUIDValuer:
		return true
	case fmt.Stringer:
		return reflect.Indirect(reflect.ValueOf(v)).Kind() != reflect.String
	}
	return false
}

// simplify follows pointers and unwraps named types. It returns what it cannot simplify as it is.
func simplify(v any) any {
	if simple, err := driver.DefaultParameterConverter.ConvertValue(v); err == nil {
		return simple
	}
	return v
}

func encodeUntyped(value any) (encoded []byte, format int16, ok bool) {
	switch v := value.(type) {
	case nil:
	case string:
		encoded = append([]byte{}, v...)
	case int64:
		encoded = strconv.AppendInt(nil, v, 10)
	case float64:
		encoded = strconv.AppendFloat(nil, v, 'f', -1, 64)
	case bool:
		encoded = strconv.AppendBool(nil, v)
	case time.Time:
		// With its own offset, so that a date or a timestamp without a zone gets the time on that wall clock.
		return v.AppendFormat(nil, "2006-01-02 15:04:05.999999Z07:00:00"), pgtype.TextFormatCode, v.Year() >= 1
	case []byte:
		return encodeBytes(v)
	default:
		return nil, 0, false
	}
	return encoded, pgtype.TextFormatCode, true
}

const uuidSize = 16

// encodeBytes sends bytes that may be meant for bytea, for a uuid, or for any type as its text.
func encodeBytes(b []byte) (encoded []byte, format int16, ok bool) {
	if !utf8.Valid(b) || bytes.IndexByte(b, 0) >= 0 {
		return b, pgtype.BinaryFormatCode, len(b) > uuidSize // A type of fixed size would take shorter ones for its own.
	}
	return b, pgtype.TextFormatCode, len(b) != uuidSize && bytes.IndexByte(b, '\\') < 0 // bytea takes text, up to a backslash.
}

func (l *loan) encodeTyped(ctx context.Context, value any, oid uint32) ([]byte, int16, error) {
	if b, ok := value.([]byte); ok {
		base, err := l.baseType(ctx, oid)
		if base == pgtype.ByteaOID || base == pgtype.UUIDOID && len(b) == uuidSize {
			return b, pgtype.BinaryFormatCode, err
		}
		return b, pgtype.TextFormatCode, err
	}
	var builder pgx.ExtendedQueryBuilder
	err := builder.Build(l.types, &pgconn.StatementDescription{ParamOIDs: []uint32{oid}}, []any{value})
	if err == nil {
		return builder.ParamValues[0], builder.ParamFormats[0], nil
	}
	// Postgres may still read what it is made of, as it does for a value that has no methods.
	if b, ok := simplify(value).([]byte); ok {
		return l.encodeTyped(ctx, b, oid)
	}
	if encoded, format, ok := encodeUntyped(simplify(value)); ok {
		return encoded, format, nil
	}
	return nil, 0, err
}

// baseType looks through a domain over bytea or uuid, which has its base's output function.
func (l *loan) baseType(ctx context.Context, oid uint32) (uint32, error) {
	if _, builtIn := builtInTypes.TypeForOID(oid); builtIn {
		return oid, nil
	}
	result := l.pg.ExecParams(ctx, "SELECT typoutput::text FROM pg_catalog.pg_type WHERE oid = $1",
		[][]byte{strconv.AppendUint(nil, uint64(oid), 10)}, nil, nil, nil).Read()
	if len(result.Rows) == 0 {
		return oid, result.Err
	}
	return cmp.Or(map[string]uint32{"byteaout": pgtype.ByteaOID, "uuid_out": pgtype.UUIDOID}[string(result.Rows[0][0])], oid), result.Err
}
