package engine

import "cmp"

// A chunk of the left side makes one hint. Large chunks save requests, and
// small ones save work that a LIMIT would throw away.
const (
	largestChunk  = 16384
	smallestChunk = 32
	chunkBytes    = 16 << 20
)

// chunk is a run of rows, and whether others may come after it in this run.
type chunk struct {
	rows  []row
	again bool
}

// eachChunk visits the rows of input in chunks, and closes it.
func (s *scope) eachChunk(input operator, h hint, visit func(chunk) error) error {
	largest := min(cmp.Or(s.budget.ChunkRows, largestChunk), largestChunk)
	size := largest
	if h.demand > 0 {
		size = min(max(2*min(h.demand, largest), smallestChunk), largest)
	}
	memory := s.account()
	defer memory.release()
	var rows []row
	again := h.again
	err := each(input, func(batch []row) error {
		rows = append(rows, batch...)
		if err := memory.hold(sizeOf(batch)); err != nil {
			return err
		}
		for len(rows) > size || len(rows) > 0 && (memory.bytes > chunkBytes || memory.pressed()) {
			n := min(size, len(rows))
			again = true
			if err := visit(chunk{rows[:n:n], again}); err != nil {
				return err
			}
			rows, size = append([]row(nil), rows[n:]...), min(4*size, largest)
			memory.release()
			if err := memory.hold(sizeOf(rows)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || len(rows) == 0 {
		return err
	}
	return visit(chunk{rows, again})
}
