package api

import (
	"net/http"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/allot/allot/internal/pkg/tracing"
)

// startSpan begins a request's span, under that of the application's own middleware if there is one. Like the log, it has no
// query string and no header.
func (a *API) startSpan(r *request, method, route string) (end func()) {
	kind := trace.SpanKindInternal
	if !trace.SpanContextFromContext(r.ctx).IsValid() {
		r.ctx, kind = tracing.Under(r.ctx, r.gin.Request.Header.Get("Traceparent")), trace.SpanKindServer
	}
	if method == "" { // It is the client's to make up.
		method = "HTTP"
	}
	var span trace.Span
	r.ctx, span = a.Tracer.Start(r.ctx, method+" "+route, trace.WithSpanKind(kind), trace.WithAttributes(
		attribute.String("http.request.method", method), attribute.String("http.route", route), attribute.String("allot.request_id", r.id)))
	return func() {
		status := r.gin.Writer.Status()
		span.SetAttributes(attribute.Int("http.response.status_code", status), tracing.Tenant(r.tenantID()))
		if status >= http.StatusInternalServerError {
			span.SetStatus(codes.Error, "")
		}
		span.End()
	}
}
