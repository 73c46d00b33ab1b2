// Package textfile reads text as people save it, and gives it as UTF-8.
//
// Compression and encoding are found from the content, never from the name:
// gzip, zstd and bzip2; UTF-8 and UTF-16 with or without a byte-order mark; and
// the encoding that an XML declaration names. Line ends are left as they are.
package textfile

import (
	"bufio"
	"fmt"
	"io"
	"os"
)

// Decode returns the text of source. Reading gives all the text before the
// first invalid byte, and then an *EncodingError.
func Decode(source io.Reader) (io.Reader, error) {
	text, encoding, err := decode(source)
	if err != nil {
		return nil, err
	}
	return newValidator(text, encoding), nil
}

// DecodeUnchecked is Decode for a caller that checks each record for valid
// UTF-8 itself, so that one bad line of a log does not hide the rest.
func DecodeUnchecked(source io.Reader) (io.Reader, error) {
	text, _, err := decode(source)
	return text, err
}

// Open opens a file and decodes it as Decode does. Errors of later reads do
// not name the file.
func Open(path string) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := Decode(file)
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return struct {
		io.Reader
		io.Closer
	}{text, file}, nil
}

// ReadFile returns the whole text of a file. Its errors name the file.
func ReadFile(path string) ([]byte, error) {
	file, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

func decode(source io.Reader) (text io.Reader, encoding string, err error) {
	plain, head, err := decompress(source)
	if err != nil {
		return nil, "", err
	}
	return transcode(plain, head)
}

const (
	bufferSize = 32 << 10
	headSize   = 512
)

// peek returns a reader for all of source, and its first bytes.
func peek(source io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(source, bufferSize)
	head, err := buffered.Peek(headSize)
	if err != nil && err != io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		return nil, nil, err
	}
	return buffered, head, nil
}
