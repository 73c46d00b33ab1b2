package textfile_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

const (
	sample = "café 😀\r\nline two\n"
	// The standard library cannot write bzip2.
	sampleBzip2 = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x3a\x58\x20\xb0\x00\x00\x03\x51\xf4\x80\x12\x40\x00\x2b\x25\x84\x80\x40\x00\x00\x40\x80\x20\x08\x00\x40\x00\x20\x00\x31\x4c\x98\x99\x06\x46\x14\x06\x86\x6a\x69\xa7\xa8\xb5\xe6\x63\x48\x36\x2c\x1c\x3f\x60\x92\x9f\x17\x72\x45\x38\x50\x90\x3a\x58\x20\xb0"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = io.WriteString(packer, text)
	packer.Close()
	return packed.String()
}

func zstdPacked(text string) string {
	packer, _ := zstd.NewWriter(nil)
	defer packer.Close()
	return string(packer.EncodeAll([]byte(text), nil))
}

func wide(text string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

func decode(source io.Reader) (string, error) {
	reader, err := textfile.Decode(source)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(io.LimitReader(reader, 1<<22))
	return string(text), err
}

func savedForms(text string) map[string]string {
	return map[string]string{
		"plain":           text,
		"BOM":             "\ufeff" + text,
		"UTF-16LE, BOM":   wide(text, unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, BOM":   wide(text, unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":        wide(text, unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":        wide(text, unicode.BigEndian, unicode.IgnoreBOM),
		"gzip twice":      gzipped(gzipped(text)),
		"gzip in members": gzipped(text[:len(text)/2]) + gzipped(text[len(text)/2:]),
		"zstd of UTF-16":  zstdPacked(wide(text, unicode.LittleEndian, unicode.UseBOM)),
	}
}

func TestEveryFormGivesTheSameText(t *testing.T) {
	for _, want := range []string{"", "a", "BZh9 is text", sample, strings.Repeat(sample, 4000)} {
		for name, saved := range savedForms(want) {
			for _, source := range []io.Reader{strings.NewReader(saved), iotest.OneByteReader(strings.NewReader(saved))} {
				if got, err := decode(source); err != nil || got != want {
					t.Errorf("%s of %.20q: got %.20q, %v", name, want, got, err)
				}
			}
		}
	}
	if got, err := decode(strings.NewReader(sampleBzip2)); err != nil || got != sample {
		t.Errorf("bzip2: got %q, %v", got, err)
	}
}

func declaration(encoding string) string { return `<?xml version="1.0" encoding="` + encoding + `"?>` }

func TestDeclaredEncodings(t *testing.T) {
	for saved, want := range map[string]string{
		declaration("ISO-8859-1") + "\xe9":                                     "é",
		declaration("cp1252") + "\x80":                                         "€",
		declaration("Shift_JIS") + "\x93\xfa":                                  "日",
		declaration("UTF-16") + "é":                                            "é",
		"\ufeff" + declaration("ISO-8859-1") + "é":                             "é",
		wide(declaration("ISO-8859-1")+"é", unicode.BigEndian, unicode.UseBOM): "é",
	} {
		if got, err := decode(strings.NewReader(saved)); err != nil || !strings.HasSuffix(got, "?>"+want) {
			t.Errorf("%q: got %q, %v", saved, got, err)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	long := strings.Repeat(sample, 4000)
	for _, c := range [][2]string{
		{long + "é\xe9x", "line 8001, column 2: the text is not valid UTF-8"},
		{"cut \xf0\x9f", "line 1, column 5: the text is not valid UTF-8"},
		{"\xff\xfea\x00\n\x00\x3d\xd8b\x00", "line 2, column 1: the text is not valid UTF-16"},
		{"\xff\xfea\x00b", "line 1, column 2: the text is not valid UTF-16"},
		{declaration("Shift_JIS") + "\n\x93", "line 2, column 1: the text is not valid Shift_JIS"},
		{declaration("unheard-of"), `"unheard-of" is unknown`},
		{"\xff\xfe\x00\x00a\x00\x00\x00", "UTF-32"},
		{gzipped(long)[:len(gzipped(long))-4], "gzip data: unexpected EOF"},
		{zstdPacked(long)[:20], "zstd data: unexpected EOF"},
		{sampleBzip2[:30], "bzip2 data: unexpected EOF"},
		{"PK\x03\x04rest", "zip files are not read"},
		{gzipped(gzipped(gzipped(gzipped("x")))), "layers"},
	} {
		if _, err := decode(strings.NewReader(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.20q: got %v, want %q", c[0], err, c[1])
		}
	}
}

func TestDecodeUncheckedPassesBadBytes(t *testing.T) {
	reader, err := textfile.DecodeUnchecked(strings.NewReader(gzipped("\ufeffa\xe9\nb")))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(reader); err != nil || string(got) != "a\xe9\nb" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestReadFileNamesTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plain.gz")
	if err := os.WriteFile(path, []byte("\xe9"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := textfile.ReadFile(path); err == nil || !strings.HasPrefix(err.Error(), path+": line 1") {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, saved := range savedForms(sample) {
		f.Add(saved)
	}
	f.Add(sampleBzip2)
	f.Add(declaration("Shift_JIS") + "\x93\xfa")
	f.Fuzz(func(t *testing.T, saved string) {
		whole, err := decode(strings.NewReader(saved))
		if len(whole) < 1<<22 && !utf8.ValidString(whole) {
			t.Fatalf("invalid UTF-8 came out: %q", whole)
		}
		if chunked, chunkedErr := decode(iotest.OneByteReader(strings.NewReader(saved))); err == nil && (chunkedErr != nil || chunked != whole) {
			t.Fatalf("whole %q, in bytes %q, %v", whole, chunked, chunkedErr)
		}
	})
}
