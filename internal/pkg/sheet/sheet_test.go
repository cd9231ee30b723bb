package sheet_test

import (
	"bytes"
	"encoding/csv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/allot/allot/internal/pkg/sheet"
)

var options = sheet.Options{Required: []string{"shop_name", "city"}, Optional: []string{"phone"}}

const clean = "shop_name,city\nCafé d’Or,Zürich\n\"Nuts, Bolts\",São Paulo\n"

func encode(t testing.TB, enc encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := enc.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func read(t *testing.T, file string) *sheet.Sheet {
	t.Helper()
	s, err := sheet.Read(strings.NewReader(file), options)
	require.NoError(t, err)
	return s
}

func savedForms(t testing.TB) map[string]string {
	t.Helper()
	const tabs = "shop_name\tcity\r\nCafé d’Or\tZürich\r\nNuts, Bolts\tSão Paulo\r\n"
	const semicolons = "shop_name;city\nCafé d’Or;Zürich\nNuts, Bolts;São Paulo\n"
	return map[string]string{
		"clean":               clean,
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16 with tabs":    encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), tabs),
		"UTF-16 big-endian":   encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 unmarked":     encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"UTF-16 BE unmarked":  encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"UTF-32":              encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"Windows-1252":        encode(t, charmap.Windows1252, clean),
		"decomposed accents":  strings.ReplaceAll(clean, "é", "e\u0301"),
		"CRLF":                strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end":    strings.TrimSpace(clean),
		"Ctrl-Z":              clean + "\x1a",
		"semicolons":          semicolons,
		"sep line":            "sep=;\r\n" + semicolons,
		"odd sep line":        "sep=^\n" + strings.ReplaceAll(semicolons, ";", "^"),
		"title":               "\"Our\" shops; by city, 2024\n\n" + clean,
		"header spelling":     strings.Replace(clean, "shop_name,city", " Shop\u00a0Name , CITY*", 1),
		"header repeated":     strings.Replace(clean, "Zürich\n", "Zürich\n\ufeffshop_name,city\n", 1),
		"blank rows":          strings.ReplaceAll(clean, "\n", "\n\n,\n \u00a0,,,\n"),
		"trailing separators": strings.ReplaceAll(clean, "\n", ",,\n"),
		"rows end in a comma": "shop_name,city\nCafé d’Or,Zürich,\n\"Nuts, Bolts\",São Paulo,\n",
		"padding":             "shop_name,city\n\u00a0Café\u00a0d’Or\u200b, Zürich \n \"Nuts, Bolts\" ,\t=\"São Paulo\"\n",
		"other columns":       ",city,id,shop_name,\n,Zürich,1,Café d’Or,a note\n,São Paulo,2,\"Nuts, Bolts\",\n",
	}
}

func TestEveryWayOfSavingGivesTheSameRows(t *testing.T) {
	t.Parallel()
	for name, file := range savedForms(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := read(t, file)
			require.Len(t, s.Rows, 2)
			assert.Equal(t, map[string]string{"shop_name": "Café d’Or", "city": "Zürich"}, s.Rows[0].Cells)
			assert.Equal(t, map[string]string{"shop_name": "Nuts, Bolts", "city": "São Paulo"}, s.Rows[1].Cells)
			assert.Empty(t, s.Rows[0].Stray+s.Rows[1].Stray)
		})
	}
}

func TestRowsAndColumnsAreNamedAsASpreadsheetShowsThem(t *testing.T) {
	t.Parallel()
	gap := strings.Repeat(";", 27)
	s := read(t, "sep=;\nTitle\n\nshop_name"+gap+"city\n\"Two\nlines\""+gap+"Oslo\n\nThe \"Best\" Shop"+gap+"Rome\n")
	require.Len(t, s.Rows, 2)
	assert.Equal(t, []int{4, 6}, []int{s.Rows[0].Number, s.Rows[1].Number})
	assert.Equal(t, "Two\nlines", s.Rows[0].Cells["shop_name"])
	assert.Equal(t, `The "Best" Shop`, s.Rows[1].Cells["shop_name"])
	assert.Equal(t, []string{"A", "AB", ""}, []string{s.Letter("shop_name"), s.Letter("city"), s.Letter("phone")})
}

func TestAnUnquotedSeparatorIsNoticed(t *testing.T) {
	t.Parallel()
	assert.Equal(t, "C", read(t, "shop_name,city\nNuts, Bolts,Oslo\n").Rows[0].Stray)
	assert.Equal(t, "C", read(t, "shop_name,city,\nNuts, Bolts,Oslo,\n").Rows[0].Stray)
}

func TestWhatWasAssumedOrLeftOutIsNoted(t *testing.T) {
	t.Parallel()
	assert.Empty(t, read(t, clean).Notes)
	notes := read(t, "shop_name,city,fone\nCaf\xe9,Oslo,1\n").Notes
	require.Len(t, notes, 2)
	assert.Contains(t, notes[0], `Windows-1252, which gives "Café"`)
	assert.Contains(t, notes[1], `C ("fone")`)
}

func TestOtherCodePagesAreRefusedUntilTheyAreNamed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		encoding encoding.Encoding
		city     string
	}{
		"windows-1251": {charmap.Windows1251, "Москва"},
		"windows-1250": {charmap.Windows1250, "Wrocław"},
		"macintosh":    {charmap.Macintosh, "Zürich"},
		"shift_jis":    {japanese.ShiftJIS, "東京都"},
	} {
		file := encode(t, c.encoding, "shop_name,city\nShop,"+c.city+"\n")
		_, err := sheet.Read(strings.NewReader(file), options)
		require.ErrorIs(t, err, sheet.ErrEncoding, name)
		require.ErrorContains(t, err, "line 2", name)

		named := options
		named.Encoding = name
		s, err := sheet.Read(strings.NewReader(file), named)
		require.NoError(t, err)
		assert.Equal(t, c.city, s.Rows[0].Cells["city"])
	}
}

func TestAFileThatCannotBeReadSaysWhy(t *testing.T) {
	t.Parallel()
	for want, file := range map[string]string{
		"empty":                          "\ufeff\r\n",
		".xlsx":                          "PK\x03\x04\x14\x00",
		"(.xls)":                         "\xd0\xcf\x11\xe0\xa1\xb1",
		"line 4 of the file holds a NUL": clean + "\x00",
		"line 4 of the file has a char":  clean + "Caf\xe9,Oslo\n",
		"no header found":                "Shop,Oslo\n",
		"row 2 looks like the header, but has no column city": "Shops\nShop Name;Town\n",
		"columns B and C are both headed city":                "shop_name,city,City\n",
		"row 4, column B: a quote opens here":                 clean + "Shop,\"Oslo\nOther,Rome\n",
		"row 4, column A: text follows the closing quote":     clean + "\"Shop,Oslo\n\"Other\",Rome\n",
		"larger than 32 MiB":                                  strings.Repeat(" ", sheet.MaxBytes+1),
		"more than 100000 rows":                               clean + strings.Repeat("a\n", sheet.MaxRows),
		"at most 16384 columns":                               clean + strings.Repeat(",", sheet.MaxColumns),
	} {
		_, err := sheet.Read(strings.NewReader(file), options)
		assert.ErrorContains(t, err, want)
	}
}

// Whatever is read must come back the same once encoding/csv has written it out.
func FuzzRead(f *testing.F) {
	for _, file := range savedForms(f) {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		s, err := sheet.Read(bytes.NewReader(file), options)
		if err != nil {
			return
		}
		records, last := [][]string{{"shop_name", "city", "phone"}}, 1
		for _, row := range s.Rows {
			require.Greater(t, row.Number, last)
			last = row.Number
			records = append(records, []string{row.Cells["shop_name"], row.Cells["city"], "x"})
		}
		var saved strings.Builder
		require.NoError(t, csv.NewWriter(&saved).WriteAll(records))
		again := read(t, "\ufeff"+saved.String())
		require.Len(t, again.Rows, len(s.Rows))
		for i, row := range again.Rows {
			require.Equal(t, records[i+1][:2], []string{row.Cells["shop_name"], row.Cells["city"]})
		}
	})
}
