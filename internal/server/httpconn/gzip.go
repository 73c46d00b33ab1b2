package httpconn

import (
	"bytes"
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/valyala/bytebufferpool"
)

// MinGzipBytes is the size below which a body fits one packet anyway.
const MinGzipBytes = 1400

// A compressor takes most of a megabyte, so they are reused.
var compressors = sync.Pool{New: func() any {
	compressor, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // The level is valid.
	return compressor
}}

// zipper compresses piece by piece, with one write for each piece.
type zipper struct {
	compressor *gzip.Writer
	buffer     *bytebufferpool.ByteBuffer
	out        io.Writer
}

func newZipper(out io.Writer) *zipper {
	z := &zipper{compressor: compressors.Get().(*gzip.Writer), buffer: bytebufferpool.Get(), out: out}
	z.compressor.Reset(z.buffer)
	return z
}

// write ends the gzip member only after the last piece, so a body that failed never decompresses cleanly.
func (z *zipper) write(piece []byte, last bool) error {
	z.buffer.Reset()
	if _, err := z.compressor.Write(piece); err != nil {
		return err
	}
	end := z.compressor.Flush
	if last {
		end = z.compressor.Close
	}
	if err := end(); err != nil {
		return err
	}
	_, err := z.out.Write(z.buffer.B)
	return err
}

func (z *zipper) release() {
	z.compressor.Reset(io.Discard)
	compressors.Put(z.compressor)
	bytebufferpool.Put(z.buffer)
}

// Gzip returns body compressed.
func Gzip(body []byte) []byte {
	var out bytes.Buffer
	z := newZipper(&out)
	defer z.release()
	_ = z.write(body, true) // Writing to memory cannot fail.
	return out.Bytes()
}
