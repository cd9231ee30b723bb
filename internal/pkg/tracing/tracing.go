// Package tracing sets OpenTelemetry up from its standard variables, and carries a trace through a queue.
package tracing

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

type provider interface {
	trace.TracerProvider
	ForceFlush(context.Context) error
}

var installing sync.Mutex

// Open returns a tracer of the program's own provider. If there is none and the variables ask for one, it installs one for
// the whole process. Otherwise the tracer is nil. flush sends the spans that still wait.
func Open(ctx context.Context, log *slog.Logger) (_ trace.Tracer, flush func() error) {
	installing.Lock()
	defer installing.Unlock()
	p, ok := otel.GetTracerProvider().(provider)
	if !ok {
		exporter := newExporter(ctx, log)
		if exporter == nil {
			return nil, func() error { return nil }
		}
		p = sdk.NewTracerProvider(sdk.WithBatcher(exporter))
		otel.SetTracerProvider(p)
		otel.SetTextMapPropagator(propagation.TraceContext{})
		otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("tracing", "error", err) }))
	}
	return p.Tracer("github.com/allot/allot"), func() error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
		defer cancel()
		if err := p.ForceFlush(ctx); err != nil {
			log.Warn("the last spans were not sent", "error", err)
		}
		return nil
	}
}

// newExporter only warns of a value that it cannot follow, since a platform may set these variables for every program.
func newExporter(ctx context.Context, log *slog.Logger) (exporter sdk.SpanExporter) {
	setting := func(names ...string) (value string) {
		for _, name := range names {
			value = cmp.Or(value, strings.ToLower(strings.TrimSpace(os.Getenv(name))))
		}
		return value
	}
	kind := setting("OTEL_TRACES_EXPORTER")
	endpoint := setting("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "OTEL_EXPORTER_OTLP_ENDPOINT")
	if setting("OTEL_SDK_DISABLED") == "true" || kind == "none" || kind+endpoint == "" {
		return nil
	}
	var err error
	switch protocol := setting("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", "OTEL_EXPORTER_OTLP_PROTOCOL"); {
	case kind != "" && kind != "otlp":
		err = fmt.Errorf("OTEL_TRACES_EXPORTER must be otlp or none, not %q", kind)
	case protocol == "grpc":
		exporter, err = otlptracegrpc.New(ctx)
	case protocol == "" || protocol == "http/protobuf":
		exporter, err = otlptracehttp.New(ctx)
	default:
		err = fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL must be http/protobuf or grpc, not %q", protocol)
	}
	if err != nil {
		log.Warn("tracing is off", "error", err)
		return nil
	}
	return exporter
}

// Tenant returns the attribute that names a tenant by its id.
func Tenant(id string) attribute.KeyValue { return attribute.String("allot.tenant", id) }

// Text cuts a value short, and makes it UTF-8: a collector would refuse the whole batch for one that is not.
func Text(text string, longest int) string {
	return strings.ToValidUTF8(text[:min(len(text), longest)], "")
}

const parentHeader = "traceparent"

// Parent returns the span of a context as a traceparent, or "".
func Parent(ctx context.Context) string {
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier[parentHeader]
}

// Under returns a context whose spans are children of a traceparent, if that is valid.
func Under(ctx context.Context, parent string) context.Context {
	return propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{parentHeader: parent})
}
