package drawing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

const (
	margin = 12
	// itemGap parts the items of a layer, and layerGap is the least room for the bends between layers.
	itemGap, layerGap = 14, 16
	// arrowLength is kept free of bends on both sides of a node.
	arrowLength = 9
)

// point turns along and across into x and y, and the other way round.
func (l *layout) point(along, across float64) r2.Vec {
	if l.downwards {
		return r2.Vec{X: across, Y: along}
	}
	return r2.Vec{X: along, Y: across}
}

func (l *layout) depthOf(it *item) float64   { return l.point(it.size.X, it.size.Y).X }
func (l *layout) breadthOf(it *item) float64 { return l.point(it.size.X, it.size.Y).Y }
func (l *layout) centreOf(it *item) r2.Vec   { return l.point(l.centres[it.layer], it.across) }

// place gives coordinates to items whose order is settled.
func (l *layout) place(downwards bool) {
	const sweeps = 40
	l.downwards = downwards
	all := slices.Concat(l.layers...)
	for _, it := range all {
		it.across = 0
	}
	for sweep := range sweeps {
		layers := slices.All(l.layers)
		if sweep%2 == 1 {
			layers = slices.Backward(l.layers)
		}
		for _, layer := range layers {
			l.align(layer)
		}
	}
	for _, r := range l.routes {
		l.straighten(r)
	}
	low, high := math.Inf(1), 0.0
	for _, it := range all {
		low = min(low, it.across-l.breadthOf(it)/2)
	}
	for _, it := range all {
		it.across += margin - low
		high = max(high, it.across+l.breadthOf(it)/2)
		l.spreadPorts(it)
	}
	l.breadth = high + margin
	l.spaceLayers()
}

// align moves each item as near to the mean of its neighbours as the others allow.
// Less the room that the items before it take, that is an isotonic regression.
func (l *layout) align(layer []*item) {
	type pool struct{ sum, count float64 }
	var pools []pool
	offsets, used := make([]float64, len(layer)), 0.0
	for i, it := range layer {
		offsets[i] = used + l.breadthOf(it)/2
		used += l.breadthOf(it) + itemGap
		p := pool{wantedPlace(it) - offsets[i], 1}
		for n := len(pools) - 1; n >= 0 && pools[n].sum/pools[n].count > p.sum/p.count; n-- {
			p, pools = pool{p.sum + pools[n].sum, p.count + pools[n].count}, pools[:n]
		}
		pools = append(pools, p)
	}
	i := 0
	for _, p := range pools {
		for range int(p.count) {
			layer[i].across = p.sum/p.count + offsets[i]
			i++
		}
	}
}

// straighten lines up as many points of an edge in a row as their neighbours leave room for.
func (l *layout) straighten(r route) {
	for inner := r.segments[1:]; len(inner) > 0 && r.segments[0].from != r.segments[1].from; {
		low, high, sum, run := math.Inf(-1), math.Inf(1), 0.0, 0
		for _, s := range inner {
			least, most := l.leeway(s.from)
			if run > 0 && max(low, least) > min(high, most) {
				break
			}
			low, high, sum, run = max(low, least), min(high, most), sum+s.from.across, run+1
		}
		for _, s := range inner[:run] {
			s.from.across = min(high, max(low, sum/float64(run)))
		}
		inner = inner[run:]
	}
}

// leeway returns how far an item can move before it comes too near to those beside it.
func (l *layout) leeway(it *item) (least, most float64) {
	layer := l.layers[it.layer]
	clearance := func(other *item) float64 { return (l.breadthOf(it)+l.breadthOf(other))/2 + itemGap }
	least, most = math.Inf(-1), math.Inf(1)
	if it.index > 0 {
		least = layer[it.index-1].across + clearance(layer[it.index-1])
	}
	if it.index+1 < len(layer) {
		most = layer[it.index+1].across - clearance(layer[it.index+1])
	}
	return least, most
}

func wantedPlace(it *item) float64 {
	sum := 0.0
	for _, s := range it.before {
		sum += s.from.across
	}
	for _, s := range it.after {
		sum += s.to.across
	}
	return sum / float64(max(1, len(it.before)+len(it.after)))
}

// spreadPorts gives each segment a point of its own on the item's side, in the order of their far ends.
func (l *layout) spreadPorts(it *item) {
	const widestStep, corner = 14, 4
	port := func(i, n int) float64 {
		step := min(widestStep, max(widestStep, l.breadthOf(it)-2*corner)/float64(max(1, n-1)))
		return step * (float64(i) - float64(n-1)/2)
	}
	slices.SortStableFunc(it.before, func(a, b *segment) int { return a.from.index - b.from.index })
	slices.SortStableFunc(it.after, func(a, b *segment) int { return a.to.index - b.to.index })
	for i, s := range it.before {
		s.toPort = port(i, len(it.before))
	}
	for i, s := range it.after {
		s.fromPort = port(i, len(it.after))
	}
}

// spaceLayers leaves more room between two layers the further their lines have to swerve.
func (l *layout) spaceLayers() {
	const roomPerSwerve, widestGap = 0.15, 90
	l.centres, l.depths = make([]float64, len(l.layers)), make([]float64, len(l.layers))
	at, gap := float64(margin), 0.0
	for i, layer := range l.layers {
		swerve := 0.0
		for _, it := range layer {
			l.depths[i] = max(l.depths[i], l.depthOf(it))
			for _, s := range it.after {
				swerve = max(swerve, math.Abs(s.to.across-it.across))
			}
		}
		if i%2 == 0 {
			l.depths[i] += 2 * arrowLength
		}
		l.centres[i] = at + gap + l.depths[i]/2
		at, gap = at+gap+l.depths[i], min(widestGap, layerGap+roomPerSwerve*swerve)
	}
	l.length = at + margin
}
