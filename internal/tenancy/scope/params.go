package scope

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"net"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"
)

type params struct {
	values  [][]byte
	formats []int16
}

// encode turns arguments into parameters. An unnamed statement goes out before its parameters' types are known, so most
// values are sent in a form that means the same to every type that could take them. For the rest, describe costs a
// round trip.
func encode(args []driver.NamedValue, types *pgtype.Map, describe func() ([]uint32, error)) (params, error) {
	p := params{values: make([][]byte, len(args)), formats: make([]int16, len(args))}
	var oids []uint32
	for i, arg := range args {
		value, err := simplify(arg.Value)
		if err != nil {
			return p, fmt.Errorf("argument %d: %w", i+1, err)
		}
		var ok bool
		if p.values[i], p.formats[i], ok = encodeUntyped(value); ok {
			continue
		}
		if oids == nil {
			if oids, err = describe(); err != nil {
				return p, err
			}
			if len(oids) != len(args) {
				return p, fmt.Errorf("the statement takes %d arguments, and got %d", len(oids), len(args))
			}
		}
		if p.values[i], p.formats[i], err = encodeTyped(value, oids[i], types); err != nil {
			return p, fmt.Errorf("argument %d: %w", i+1, err)
		}
	}
	return p, nil
}

// simplify calls Valuers, follows pointers and unwraps named types. It returns what it cannot simplify as it is.
func simplify(v any) (any, error) {
	switch v.(type) {
	case time.Duration, *time.Duration, net.IP, *net.IP, net.HardwareAddr:
		return v, nil // They mean more than the integer or bytes that they are made of.
	}
	simple, err := driver.DefaultParameterConverter.ConvertValue(v)
	if _, valuer := v.(driver.Valuer); err == nil || valuer {
		return simple, err
	}
	return v, nil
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

// encodeBytes sends bytes that may be meant for bytea, text, JSON or an array.
func encodeBytes(b []byte) (encoded []byte, format int16, ok bool) {
	switch {
	case !utf8.Valid(b) || bytes.IndexByte(b, 0) >= 0:
		return b, pgtype.BinaryFormatCode, true // Nothing but bytea can hold them.
	case bytes.IndexByte(b, '\\') < 0:
		return b, pgtype.TextFormatCode, true // bytea takes text as it is, up to a backslash.
	default:
		return b, pgtype.BinaryFormatCode, b[0] != '{' && !json.Valid(b) // jsonb and arrays would need text.
	}
}

func encodeTyped(value any, oid uint32, types *pgtype.Map) ([]byte, int16, error) {
	if b, ok := value.([]byte); ok {
		if _, builtIn := types.TypeForOID(oid); builtIn && oid != pgtype.ByteaOID {
			return b, pgtype.TextFormatCode, nil
		}
		return b, pgtype.BinaryFormatCode, nil
	}
	encoded, err := types.Encode(oid, pgtype.TextFormatCode, value, []byte{})
	return encoded, pgtype.TextFormatCode, err
}
