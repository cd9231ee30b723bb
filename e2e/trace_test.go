package e2e_test

import (
	"context"
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	otlpservice "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/allot/allot/internal/pkg/testenv"
)

// collector keeps the messages that it is sent. One after the other, they read as one.
type collector struct {
	otlpservice.UnimplementedTraceServiceServer
	mu       sync.Mutex
	received []byte
}

func (c *collector) keep(message []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.received = append(c.received, message...)
}

func (c *collector) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	message, _ := io.ReadAll(r.Body) // What is missing fails the test.
	c.keep(message)
}

func (c *collector) Export(_ context.Context, r *otlpservice.ExportTraceServiceRequest) (*otlpservice.ExportTraceServiceResponse, error) {
	message, err := proto.Marshal(r)
	c.keep(message)
	return &otlpservice.ExportTraceServiceResponse{}, err
}

func TestATraceLeadsFromARequestThroughItsSQLToItsJob(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"", "grpc"} {
		c := &collector{}
		server := httptest.NewUnstartedServer(c)
		if protocol == "grpc" {
			service := grpc.NewServer()
			otlpservice.RegisterTraceServiceServer(service, c)
			server.Config.Handler, server.Config.Protocols = service, new(http.Protocols)
			server.Config.Protocols.SetUnencryptedHTTP2(true)
		}
		server.Start()
		checkTrace(t, c, "OTEL_EXPORTER_OTLP_ENDPOINT="+server.URL, "OTEL_EXPORTER_OTLP_PROTOCOL="+protocol)
		server.Close()
	}
}

func checkTrace(t *testing.T, c *collector, settings ...string) {
	const traceID, caller = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"
	s := newSite(t, testenv.Database(t), withEcho, "OTEL_SERVICE_NAME=echo-service").with(settings...)
	server := s.serve()
	register(t, server.addr, "acme")

	request, err := http.NewRequestWithContext(t.Context(), "POST", "http://"+server.addr+"/api/v1/echo/a-secret?token=a-secret", nil)
	require.NoError(t, err)
	request.Header = http.Header{"X-Tenant": {"acme"}, "Traceparent": {"00-" + traceID + "-" + caller + "-01"}}
	response, err := web.Do(request)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	eventually(t, "the job has run", func() bool { return strings.Contains(s.run("tenant", "sql", "acme", "TABLE echoes"), "a-secret") })
	require.Zero(t, server.stop(syscall.SIGTERM))

	c.mu.Lock()
	defer c.mu.Unlock()
	received := c.received
	assert.NotContains(t, string(received), "a-secret")
	assert.Contains(t, string(received), "echo-service")
	var data otlp.TracesData
	require.NoError(t, proto.Unmarshal(received, &data))
	names, parents := map[string]string{caller: "the caller"}, map[string]string{}
	for _, resource := range data.GetResourceSpans() {
		for _, span := range resource.GetScopeSpans()[0].GetSpans() {
			if id := hex.EncodeToString(span.GetSpanId()); hex.EncodeToString(span.GetTraceId()) == traceID {
				names[id], parents[id] = span.GetName(), hex.EncodeToString(span.GetParentSpanId())
				assert.Regexp(t, `"allot.tenant"\s+value:\s*\{string_value:\s*"acme"`, span.String())
			}
		}
	}
	var edges []string
	for id, parent := range parents {
		edges = append(edges, names[parent]+" > "+names[id])
	}
	const route = "POST /api/v1/echo/:mark"
	assert.ElementsMatch(t, []string{
		"the caller > " + route, route + " > INSERT", route + " > INSERT", route + " > COMMIT", route + " > job echo.repeat", "job echo.repeat > INSERT",
	}, edges)
}
