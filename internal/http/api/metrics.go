package api

import (
	"context"
	"math"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
)

// metrics have no label that grows with the number of tenants or users.
type metrics struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
	limited  prometheus.Counter
}

func newMetrics(p *platform.Platform) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(registry)
	m := &metrics{
		registry: registry,
		requests: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "allot_http_requests_total", Help: "Requests answered.",
		}, []string{"method", "route", "status"}),
		seconds: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "allot_http_request_duration_seconds", Help: "Time to answer.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 30},
		}, []string{"method", "route"}),
		limited: factory.NewCounter(prometheus.CounterOpts{Name: "allot_rate_limited_total", Help: "Requests answered with 429."}),
	}
	readings{factory}.register(p)
	return m
}

func (m *metrics) observer(method, route string) func(status int, took time.Duration) {
	// Looked up once, and not before a first request: most routes would only add empty series.
	seconds := sync.OnceValue(func() prometheus.Observer { return m.seconds.WithLabelValues(method, route) })
	return func(status int, took time.Duration) {
		m.requests.WithLabelValues(method, route, strconv.Itoa(status)).Inc()
		seconds().Observe(took.Seconds())
		if status == http.StatusTooManyRequests {
			m.limited.Inc()
		}
	}
}

// readings are the metrics that are read when they are scraped.
type readings struct{ promauto.Factory }

func (r readings) gauge(name, help string, labels prometheus.Labels, read func() float64) {
	r.NewGaugeFunc(prometheus.GaugeOpts{Name: "allot_" + name, Help: help, ConstLabels: labels}, read)
}

func (r readings) counter(name, help string, labels prometheus.Labels, read func() float64) {
	r.NewCounterFunc(prometheus.CounterOpts{Name: "allot_" + name, Help: help, ConstLabels: labels}, read)
}

// stored is a gauge that comes from Postgres. It is NaN when it cannot be read, so the other metrics still arrive.
func (r readings) stored(name, help string, read func(context.Context) (float64, error)) {
	r.gauge(name, help, nil, func() float64 {
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		value, err := read(ctx)
		if err != nil {
			return math.NaN()
		}
		return value
	})
}

func (r readings) register(p *platform.Platform) {
	r.pool("central", func() (stat pg.Stat) {
		stat.Add(p.DB)
		return stat
	})
	r.pool("tenant", func() pg.Stat { return p.Scopes.Stat() })
	const leaseHelp = "Tokens checked, by whether a lease answered."
	r.counter("leases_total", leaseHelp, prometheus.Labels{"result": "hit"}, func() float64 { return float64(p.Gate.Hits.Load()) })
	r.counter("leases_total", leaseHelp, prometheus.Labels{"result": "miss"}, func() float64 { return float64(p.Gate.Misses.Load()) })
	r.gauge("redis_up", "1 while limits are counted in Redis, 0 while this replica counts alone.", nil, func() float64 {
		if p.Changes.Meter.Up() {
			return 1
		}
		return 0
	})
	r.stored("mail_queued", "Messages not sent yet.", func(ctx context.Context) (float64, error) {
		count, _, err := p.Outbox.Waiting(ctx)
		return float64(count), err
	})
	r.stored("mail_oldest_seconds", "Age of the oldest message not sent yet.", func(ctx context.Context) (float64, error) {
		_, oldest, err := p.Outbox.Waiting(ctx)
		return oldest.Seconds(), err
	})
	r.stored("mail_failed", "Messages given up in the last 24 hours.", func(ctx context.Context) (float64, error) {
		count, err := p.Outbox.Failed(ctx)
		return float64(count), err
	})
	r.stored("jobs_due", "Jobs that are due and have not started.", func(ctx context.Context) (float64, error) {
		counts, err := p.JobKinds.Count(ctx, p.DB)
		return float64(counts.Due), err
	})
	r.stored("jobs_failed", "Jobs that have used up their tries.", func(ctx context.Context) (float64, error) {
		counts, err := p.JobKinds.Count(ctx, p.DB)
		return float64(counts.Failed), err
	})
	r.stored("tenants_behind", "Tenants that lack a migration of this binary, failed ones included.", func(ctx context.Context) (float64, error) {
		fleet, err := tenant.FleetStatus(ctx, p.DB, p.Schemas.Latest())
		return float64(fleet.Behind + fleet.Failed), err
	})
}

func (r readings) pool(name string, stat func() pg.Stat) {
	pool := prometheus.Labels{"pool": name}
	r.gauge("pool_connections_max", "Size of the pool.", pool, func() float64 { return float64(stat().Size) })
	r.gauge("pool_connections_in_use", "Connections lent out.", pool, func() float64 { return float64(stat().InUse) })
	r.counter("pool_connections_opened_total", "Connections opened.", pool, func() float64 { return float64(stat().Opened) })
	r.counter("pool_wait_seconds_total", "Time spent waiting for a connection.", pool, func() float64 { return stat().Waited.Seconds() })
}

// Metrics serves the metrics in Prometheus's format.
func (a *API) Metrics() http.Handler {
	return promhttp.HandlerFor(a.metrics.registry, promhttp.HandlerOpts{})
}
