package server

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"

	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/history"
)

// metrics have a registry of their own, so that a host's default one is left alone.
type metrics struct {
	registry   *prometheus.Registry
	inFlight   prometheus.Gauge
	requests   *prometheus.CounterVec
	durations  *prometheus.HistogramVec
	statements *prometheus.CounterVec
	rcu, wcu   *prometheus.CounterVec
	returned   *prometheus.CounterVec
	affected   *prometheus.CounterVec
}

func newMetrics() *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		c := prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
		m.registry.MustRegister(c)
		return c
	}
	m.requests = counter("stele_http_requests_total", "Requests answered.", "route", "code")
	m.statements = counter("stele_statements_total", "Statements and writes of points finished.", "tenant", "status")
	m.rcu = counter("stele_rcu_total", "Read capacity units spent over HTTP.", "tenant")
	m.wcu = counter("stele_wcu_total", "Write capacity units spent over HTTP.", "tenant")
	m.returned = counter("stele_rows_returned_total", "Rows that queries returned.", "tenant")
	m.affected = counter("stele_rows_affected_total", "Rows inserted, updated or deleted.", "tenant")
	m.inFlight = prometheus.NewGauge(prometheus.GaugeOpts{Name: "stele_http_requests_in_flight", Help: "Requests being served."})
	m.durations = prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "stele_http_request_duration_seconds", Help: "Time from a request's arrival to the end of its reply.",
		Buckets: prometheus.ExponentialBuckets(0.00025, 4, 11),
	}, []string{"route"})
	m.registry.MustRegister(m.inFlight, m.durations, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *metrics) finished(q *request) {
	m.inFlight.Dec()
	m.requests.WithLabelValues(q.route.name, strconv.Itoa(q.status)).Inc()
	m.durations.WithLabelValues(q.route.name).Observe(time.Since(q.start).Seconds())
}

func (m *metrics) observe(r history.Record) {
	tenant := strings.ToValidUTF8(r.Tenant, "\uFFFD") // any other label panics
	m.statements.WithLabelValues(tenant, string(r.Status)).Inc()
	m.rcu.WithLabelValues(tenant).Add(float64(r.RCU))
	m.wcu.WithLabelValues(tenant).Add(float64(r.WCU))
	m.returned.WithLabelValues(tenant).Add(float64(r.ReturnedRows))
	m.affected.WithLabelValues(tenant).Add(float64(r.AffectedRows))
}

// serveMetrics leaves out other tenants' series, unless an admin asks.
func (q *request) serveMetrics() error {
	isOthers := func(metric *dto.Metric) bool {
		return q.role != access.Admin && slices.ContainsFunc(metric.Label, func(label *dto.LabelPair) bool {
			return label.GetName() == "tenant" && label.GetValue() != q.tenant
		})
	}
	visible := prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		families, err := q.metrics.registry.Gather()
		for _, family := range families {
			family.Metric = slices.DeleteFunc(family.Metric, isOthers)
		}
		return slices.DeleteFunc(families, func(family *dto.MetricFamily) bool { return len(family.Metric) == 0 }), err
	})
	promhttp.HandlerFor(visible, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}).ServeHTTP(q.w, q.r)
	return nil
}
