package circuit

import "gonum.org/v1/gonum/floats"

// voltages solves Kirchhoff's equations for the nodes in order, which begins
// with Source. It uses conjugate gradients, preconditioned by each node's own
// conductance; a step takes time linear in the links.
func (n *Network) voltages(arcs [][]arc, order []int) []float64 {
	const tolerance = 1e-13
	free, size := order[1:], len(arcs)
	volts, conductances := make([]float64, size), make([]float64, size)
	// outflows is the net current that leaves each free node at the given voltages.
	outflows := func(into, at []float64) {
		for _, node := range free {
			into[node] = 0
			for _, a := range arcs[node] {
				into[node] += n.Links[a.link].Conductance * (at[node] - at[a.other])
			}
		}
	}
	for _, node := range free {
		for _, a := range arcs[node] {
			conductances[node] += n.Links[a.link].Conductance
		}
	}
	volts[Source] = 1
	residual, correction, heading, response := make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, size)
	outflows(residual, volts)
	floats.Scale(-1, residual)
	for step, before := 0, 1.0; step < 10*len(order); step++ {
		for _, node := range free {
			correction[node] = residual[node] / conductances[node]
		}
		if floats.Norm(correction, 1) <= tolerance {
			break
		}
		now := floats.Dot(residual, correction)
		floats.AddScaledTo(heading, correction, now/before, heading)
		outflows(response, heading)
		stride := now / floats.Dot(heading, response)
		floats.AddScaled(volts, stride, heading)
		floats.AddScaled(residual, -stride, response)
		before = now
	}
	return volts
}
