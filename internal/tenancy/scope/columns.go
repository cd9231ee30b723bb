package scope

import (
	"bytes"
	"database/sql/driver"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// columns describes a result, and decode reads it, as pgx's own database/sql driver does.
type columns []pgconn.FieldDescription

// builtInTypes is only read. A connection's own map may be with another tenant by the time that a caller asks.
var builtInTypes = pgtype.NewMap()

func decode(oid uint32, text []byte) (driver.Value, error) {
	if text == nil {
		return nil, nil
	}
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.OIDOID, pgtype.XIDOID, pgtype.CIDOID:
		return strconv.ParseInt(string(text), 10, 64)
	case pgtype.Float4OID:
		return strconv.ParseFloat(string(text), 32)
	case pgtype.Float8OID:
		return strconv.ParseFloat(string(text), 64)
	case pgtype.BoolOID:
		return string(text) == "t", nil
	case pgtype.JSONOID, pgtype.JSONBOID, pgtype.XMLOID:
		return bytes.Clone(text), nil
	case pgtype.ByteaOID, pgtype.DateOID, pgtype.TimestampOID, pgtype.TimestamptzOID:
		if oid == pgtype.ByteaOID && !bytes.HasPrefix(text, []byte(`\x`)) {
			return unescapeBytes(text), nil
		}
		t, _ := builtInTypes.TypeForOID(oid)
		value, err := t.Codec.DecodeDatabaseSQLValue(builtInTypes, oid, pgtype.TextFormatCode, text)
		if instant, ok := value.(time.Time); ok {
			value = instant.UTC()
		}
		return value, err
	default:
		return string(text), nil
	}
}

// unescapeBytes reads what a server with bytea_output = escape sends: a backslash is doubled, or starts three octal digits.
func unescapeBytes(text []byte) []byte {
	raw := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '\\' && i+3 < len(text) && text[i+1] != '\\' {
			c = (text[i+1]-'0')<<6 | (text[i+2]-'0')<<3 | (text[i+3] - '0')
			i += 3
		} else if c == '\\' {
			i++
		}
		raw = append(raw, c)
	}
	return raw
}

func (c columns) Columns() []string {
	names := make([]string, len(c))
	for i := range c {
		names[i] = c[i].Name
	}
	return names
}

func (c columns) ColumnTypeDatabaseTypeName(i int) string {
	if t, ok := builtInTypes.TypeForOID(c[i].DataTypeOID); ok {
		return strings.ToUpper(t.Name)
	}
	return strconv.FormatUint(uint64(c[i].DataTypeOID), 10)
}

// ColumnTypeScanType decides what GORM puts into a map.
func (c columns) ColumnTypeScanType(i int) reflect.Type {
	switch c[i].DataTypeOID {
	case pgtype.Int2OID:
		return reflect.TypeFor[int16]()
	case pgtype.Int4OID:
		return reflect.TypeFor[int32]()
	case pgtype.Int8OID:
		return reflect.TypeFor[int64]()
	case pgtype.Float4OID:
		return reflect.TypeFor[float32]()
	case pgtype.Float8OID, pgtype.NumericOID:
		return reflect.TypeFor[float64]()
	case pgtype.BoolOID:
		return reflect.TypeFor[bool]()
	case pgtype.ByteaOID:
		return reflect.TypeFor[[]byte]()
	case pgtype.DateOID, pgtype.TimestampOID, pgtype.TimestamptzOID:
		return reflect.TypeFor[time.Time]()
	default:
		return reflect.TypeFor[string]()
	}
}

// A type's modifier is -1 if it has none. That of a string or a numeric counts the four bytes of a value's header.
const valueHeader = 4

func (c columns) ColumnTypeLength(i int) (int64, bool) {
	modifier := int64(c[i].TypeModifier)
	switch oid := c[i].DataTypeOID; {
	case oid != pgtype.TextOID && oid != pgtype.ByteaOID && oid != pgtype.VarcharOID && oid != pgtype.BPCharOID && oid != pgtype.VarbitOID:
		return 0, false
	case modifier < 0:
		return math.MaxInt64, true
	case oid == pgtype.VarbitOID:
		return modifier, true
	}
	return modifier - valueHeader, true
}

func (c columns) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	const half, microseconds = 0xffff, 6
	modifier := int64(c[i].TypeModifier)
	switch c[i].DataTypeOID {
	case pgtype.NumericOID:
		if modifier >= 0 {
			return (modifier - valueHeader) >> 16, (modifier - valueHeader) & half, true
		}
	case pgtype.TimestampOID, pgtype.TimestamptzOID, pgtype.TimeOID, pgtype.TimetzOID, pgtype.IntervalOID:
		return 0, min(modifier&half, microseconds), true
	}
	return 0, 0, false
}
