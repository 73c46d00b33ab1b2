// Package bytescan tests eight bytes of a text at a time, for the scans that every request pays for.
package bytescan

import "math/bits"

// Width is the number of bytes in a Word.
const Width = 8

const ones, highs = 0x0101010101010101, 0x8080808080808080

// Word holds the first byte in its lowest bits.
type Word uint64

// Marks tells which bytes of a Word have passed a test. Those after the first may be marked wrongly.
type Marks uint64

// Load returns the first bytes of a text, which must have Width of them.
func Load[T string | []byte](text T) Word {
	_ = text[Width-1]
	return Word(text[0]) | Word(text[1])<<8 | Word(text[2])<<16 | Word(text[3])<<24 |
		Word(text[4])<<32 | Word(text[5])<<40 | Word(text[6])<<48 | Word(text[7])<<56
}

// Below marks the bytes that are less than c, which is at most 0x80.
func (w Word) Below(c byte) Marks { return Marks((w - Word(c)*ones) &^ w & highs) }

// Equal marks the bytes that are c.
func (w Word) Equal(c byte) Marks { return (w ^ Word(c)*ones).Below(1) }

// BeyondASCII marks the bytes from 0x80 up.
func (w Word) BeyondASCII() Marks { return Marks(w & highs) }

// First returns the index of the first marked byte, or Width.
func (m Marks) First() int { return bits.TrailingZeros64(uint64(m)) / Width }
