package remote

// HasLearnt reports whether any host has taught a limit or a spacing.
func (h *Hosts) HasLearnt() (learnt bool) {
	for _, known := range h.byAddress.Range {
		learnt = learnt || known.(*host).limit > 0 || known.(*host).spacing > 0
	}
	return learnt
}
