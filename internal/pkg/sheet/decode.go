package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrEncoding is wrapped by the refusals that Options.Encoding may cure.
var ErrEncoding = errors.New("save it as CSV UTF-8, or name its encoding")

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)

	// The mark of UTF-32 comes first, because it starts with that of UTF-16.
	byteOrderMarks = []struct {
		mark     string
		encoding encoding.Encoding
	}{
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", utf16LE},
		{"\xfe\xff", utf16BE},
		{"\xef\xbb\xbf", unicode.UTF8},
	}

	otherFormats = map[string]string{
		"PK\x03\x04":       "a workbook (.xlsx, .ods or .numbers) or a zip file",
		"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
		"\x1f\x8b":         "compressed with gzip",
		"%PDF-":            "a PDF",
	}

	lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

	accentedWord = regexp.MustCompile(`[A-Za-z]{0,20}[^\x00-\x7f][^\s,;|"]{0,20}`)
	// notWestern matches what other code pages turn into when they are read as Windows-1252: a run of accented
	// letters (Cyrillic, Greek, Japanese), or a sign or odd capital inside a word (Central European, Mac Roman).
	notWestern = regexp.MustCompile(`[^\x00-\x7f\x{a0}]{4}|[a-z][ŽŒŠŸˆ‡†‹›‰ƒ˜]|[A-Za-z][ŽŒŠŸ³¹¿¾¼¥£ˆ‡†‰˜][a-z]`)
)

// decode returns a file's text with "\n" for line ends, and a note if its encoding had to be assumed.
func decode(raw []byte, name string) (text, note string, err error) {
	for start, format := range otherFormats {
		if bytes.HasPrefix(raw, []byte(start)) {
			return "", "", fmt.Errorf("the file is %s, not CSV: open it and save it as CSV UTF-8", format)
		}
	}
	enc, err := knownEncoding(raw, name)
	if err != nil {
		return "", "", err
	}
	assumed := enc == nil
	if assumed {
		enc = charmap.Windows1252
	}
	decoded, err := enc.NewDecoder().Bytes(raw)
	if err != nil {
		return "", "", fmt.Errorf("%w: %w", err, ErrEncoding)
	}
	// Old tools end a file with Ctrl-Z.
	text = lineEnds.Replace(strings.TrimRight(strings.TrimLeft(string(decoded), "\ufeff"), "\x1a"))
	if at := strings.IndexByte(text, 0); at >= 0 {
		return "", "", fmt.Errorf("line %d of the file holds a NUL byte, which is not text: remove it, or save the file as CSV UTF-8",
			lineAt(text, at))
	}
	if at := strings.IndexRune(text, utf8.RuneError); at >= 0 {
		return "", "", fmt.Errorf("line %d of the file has a character that is damaged or in another encoding: %w",
			lineAt(text, at), ErrEncoding)
	}
	if assumed {
		note, err = checkWestern(text)
	}
	return text, note, err
}

// knownEncoding returns the encoding that the file shows or the user names, and nil if neither does.
func knownEncoding(raw []byte, name string) (encoding.Encoding, error) {
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(raw, []byte(bom.mark)) {
			return bom.encoding, nil
		}
	}
	if name != "" {
		enc, err := htmlindex.Get(name)
		if err != nil {
			return nil, fmt.Errorf("unknown encoding %q: give a name such as windows-1250, macintosh or shift_jis", name)
		}
		return enc, nil
	}
	if enc := unmarkedUTF16(raw); enc != nil {
		return enc, nil
	}
	// One stray byte in a UTF-8 file must be reported, and not turn every other accent into two wrong letters.
	if valid := bytes.ToValidUTF8(raw, nil); len(valid) == len(raw) || utf8.RuneCount(valid) < len(valid) {
		return unicode.UTF8, nil
	}
	return nil, nil //nolint:nilnil // Not knowing is no error.
}

// unmarkedUTF16 goes by the zero half of each ASCII character, of which the header alone has plenty.
func unmarkedUTF16(raw []byte) encoding.Encoding {
	start := raw[:min(len(raw), 1024)]
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch plenty := len(start) / 8; {
	case zeros[1] > plenty && zeros[1] > zeros[0]:
		return utf16LE
	case zeros[0] > plenty:
		return utf16BE
	default:
		return nil
	}
}

// checkWestern refuses text that is plainly not Windows-1252. Nothing can prove that it is, so the note shows a sample.
func checkWestern(text string) (string, error) {
	if at := notWestern.FindStringIndex(text); at != nil {
		return "", fmt.Errorf("line %d of the file is neither Unicode nor Windows-1252, in which it would hold %q: %w",
			lineAt(text, at[0]), text[at[0]:at[1]], ErrEncoding)
	}
	return fmt.Sprintf("The file was read as Windows-1252, which gives %q. If that is wrong, %s.",
		accentedWord.FindString(text), ErrEncoding), nil
}

func lineAt(text string, offset int) int {
	return 1 + strings.Count(text[:offset], "\n")
}
