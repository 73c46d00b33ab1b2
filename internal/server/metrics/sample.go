package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

// Report gives one value at scrape time. Labels alternate names and values. A
// name that ends in "_total" is a counter, and any other a gauge.
type Report func(name, help string, value float64, labels ...string)

// Sample has collect called at every scrape, for values that something else keeps.
func (m *Metrics) Sample(collect func(Report)) { m.registry.MustRegister(sampler(collect)) }

type sampler func(Report)

// Describe says nothing, because the series change with the configuration.
func (sampler) Describe(chan<- *prometheus.Desc) {}

func (s sampler) Collect(out chan<- prometheus.Metric) {
	s(func(name, help string, value float64, labels ...string) {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(name, "_total") {
			kind = prometheus.CounterValue
		}
		constant := prometheus.Labels{}
		for i := 0; i+1 < len(labels); i += 2 {
			constant[labels[i]] = labels[i+1]
		}
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(namespace+"_"+name, help, nil, constant), kind, value)
	})
}
