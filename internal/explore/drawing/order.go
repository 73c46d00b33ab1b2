package drawing

import (
	"cmp"
	"slices"
)

// side lists the neighbours of an item in one of the adjacent layers.
type side func(*item) []*item

func predecessors(it *item) (items []*item) {
	for _, s := range it.before {
		items = append(items, s.from)
	}
	return items
}

func successors(it *item) (items []*item) {
	for _, s := range it.after {
		items = append(items, s.to)
	}
	return items
}

// untangle sorts each layer by the mean place of its neighbours, back and forth,
// and keeps the order with the fewest crossings.
func (l *layout) untangle() {
	const sweeps = 16
	best, fewest := l.copyLayers(), l.crossings()
	for sweep := 0; sweep < sweeps && fewest > 0; sweep++ {
		layers, towards := slices.All(l.layers), predecessors
		if sweep%2 == 1 {
			layers, towards = slices.Backward(l.layers), successors
		}
		for _, layer := range layers {
			sortByNeighbours(layer, towards)
		}
		if crossings := l.crossings(); crossings < fewest {
			best, fewest = l.copyLayers(), crossings
		}
	}
	l.layers = best
	for _, layer := range l.layers {
		number(layer)
	}
}

func (l *layout) copyLayers() (layers [][]*item) {
	for _, layer := range l.layers {
		layers = append(layers, slices.Clone(layer))
	}
	return layers
}

func number(layer []*item) {
	for i, it := range layer {
		it.index = i
	}
}

// sortByNeighbours leaves the items without neighbours on that side where they are.
func sortByNeighbours(layer []*item, towards side) {
	means := make([]float64, len(layer))
	var movable []*item
	var places []int
	for i, it := range layer {
		neighbours := towards(it)
		for _, neighbour := range neighbours {
			means[i] += float64(neighbour.index) / float64(len(neighbours))
		}
		if len(neighbours) > 0 {
			movable, places = append(movable, it), append(places, i)
		}
	}
	slices.SortStableFunc(movable, func(a, b *item) int { return cmp.Compare(means[a.index], means[b.index]) })
	for i, it := range movable {
		layer[places[i]] = it
	}
	number(layer)
}

func (l *layout) crossings() (count int) {
	for _, layer := range l.layers {
		// ends holds, sorted, where the segments of the items so far lead.
		var ends []int
		for _, it := range layer {
			for _, s := range it.after {
				at, _ := slices.BinarySearch(ends, s.to.index+1)
				count += len(ends) - at
			}
			for _, s := range it.after {
				at, _ := slices.BinarySearch(ends, s.to.index)
				ends = slices.Insert(ends, at, s.to.index)
			}
		}
	}
	return count
}
