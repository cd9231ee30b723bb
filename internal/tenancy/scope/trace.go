package scope

import (
	"cmp"
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/tracing"
)

// startSpan begins a statement's span, if its request or job is being traced. It has the text and no parameter.
func (l *loan) startSpan(ctx context.Context, query string) {
	if l.pool.opts.Tracer == nil || !trace.SpanFromContext(ctx).IsRecording() {
		return
	}
	const longest = 4096
	operation, _ := nextWord(query)
	_, l.span = l.pool.opts.Tracer.Start(ctx, operation, trace.WithSpanKind(trace.SpanKindClient), trace.WithAttributes(
		attribute.String("db.system.name", "postgresql"), attribute.String("db.query.text", tracing.Text(query, longest)),
		tracing.Tenant(l.binding.Tenant)))
}

// endSpan gives only an error's code, since its message may quote a value.
func (l *loan) endSpan(err error) {
	if l.span == nil {
		return
	}
	if err != nil {
		l.span.SetStatus(codes.Error, cmp.Or(pg.Code(err), "failed"))
	}
	l.span.End()
	l.span = nil
}
