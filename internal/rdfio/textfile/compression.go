package textfile

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// maxLayers allows for a compressed file that a web server compressed again.
const maxLayers = 3

// decompress returns the content under any compression, and its first bytes.
func decompress(source io.Reader) (*bufio.Reader, []byte, error) {
	for range maxLayers + 1 {
		buffered, head, err := peek(source)
		if err != nil {
			return nil, nil, err
		}
		layer := decompressor{name: compressionOf(head)}
		switch layer.name {
		case "":
			return buffered, head, nil
		case "gzip":
			layer.content, err = gzip.NewReader(buffered)
		case "zstd":
			// Without concurrency the decoder starts no goroutine and needs no Close.
			layer.content, err = zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1))
		case "bzip2":
			layer.content = bzip2.NewReader(buffered)
		default:
			return nil, nil, fmt.Errorf("%s files are not read: unpack it, or use gzip, zstd or bzip2", layer.name)
		}
		if err != nil {
			return nil, nil, layer.describe(err)
		}
		source = layer
	}
	return nil, nil, errors.New("too many layers of compression")
}

func compressionOf(head []byte) string {
	has := func(offset int, magic string) bool {
		return len(head) > offset && bytes.HasPrefix(head[offset:], []byte(magic))
	}
	switch {
	case has(0, "\x1f\x8b"):
		return "gzip"
	case has(0, "\x28\xb5\x2f\xfd"), has(1, "\x2a\x4d\x18") && head[0]&0xf0 == 0x50: // a frame, or a skippable one
		return "zstd"
	case has(0, "BZh") && (has(4, "1AY&SY") || has(4, "\x17rE8P\x90")): // a block, or the end of the stream
		return "bzip2"
	case has(0, "\xfd7zXZ\x00"):
		return "xz"
	case has(0, "PK\x03\x04"):
		return "zip"
	case has(0, "7z\xbc\xaf"):
		return "7z"
	case has(257, "ustar\x00"), has(257, "ustar  \x00"):
		return "tar"
	}
	return ""
}

// decompressor names the compression in the errors of its content.
type decompressor struct {
	name    string
	content io.Reader
}

func (d decompressor) Read(p []byte) (int, error) {
	n, err := d.content.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		err = d.describe(err)
	}
	return n, err
}

func (d decompressor) describe(err error) error {
	return fmt.Errorf("cannot read the %s data: %w", d.name, err)
}
