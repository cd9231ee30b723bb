package e2e_test

import (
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
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/allot/allot/internal/pkg/testenv"
)

func TestATraceLeadsFromARequestThroughItsSQLToItsJob(t *testing.T) {
	t.Parallel()
	const traceID, caller = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"
	var mu sync.Mutex
	var received []byte
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		mu.Lock()
		defer mu.Unlock()
		received = append(received, body...) // Messages that follow each other read as one.
	}))
	defer collector.Close()
	s := newSite(t, testenv.Database(t), withEcho, "OTEL_EXPORTER_OTLP_ENDPOINT="+collector.URL, "OTEL_SERVICE_NAME=echo-service")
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

	mu.Lock()
	defer mu.Unlock()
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
