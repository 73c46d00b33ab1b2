// Package tracing continues a client's W3C trace, and exports the gateway's spans if OpenTelemetry's variables ask for that.
package tracing

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

// Exporter sends spans. It is nil while none are exported.
type Exporter struct {
	provider *sdk.TracerProvider
	tracer   trace.Tracer
}

// FromEnvironment returns nil unless the environment names a collector.
func FromEnvironment(ctx context.Context) (*Exporter, error) {
	variable := func(name string) string {
		return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_TRACES_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name))
	}
	kind := os.Getenv("OTEL_TRACES_EXPORTER")
	switch protocol := variable("PROTOCOL"); {
	case strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true"), kind == "none", kind == "" && variable("ENDPOINT") == "":
		return nil, nil
	case kind != "" && kind != "otlp":
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER is %q: only otlp and none are supported", kind)
	case protocol != "" && !strings.HasPrefix(protocol, "http/"):
		return nil, fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL is %q: spans are exported over HTTP, as a rule to port 4318", protocol)
	}
	exporter, err := otlptracehttp.New(ctx)
	if err != nil {
		return nil, err
	}
	service, err := resource.New(ctx, resource.WithAttributes(attribute.String("service.name", "sparqlsieve")), resource.WithFromEnv(), resource.WithTelemetrySDK())
	if err != nil {
		return nil, err
	}
	provider := sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(service))
	return &Exporter{provider, provider.Tracer("github.com/sparqlsieve/sparqlsieve")}, nil
}

// Close sends the spans that are still held, unless the collector keeps it waiting.
func (e *Exporter) Close() error {
	if e == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	return e.provider.Shutdown(ctx)
}

// Span is the gateway's part of a trace. Its methods do nothing on a nil Span.
type Span struct {
	ctx    context.Context
	tracer trace.Tracer
}

// Continue fills in an origin from a client's headers, and drops them if they are malformed. It returns nil unless spans are exported.
func (e *Exporter) Continue(origin *backend.Origin, traceparent, tracestate []byte, name string, began time.Time) *Span {
	if e == nil && len(traceparent) == 0 {
		return nil
	}
	ctx := propagation.TraceContext{}.Extract(context.Background(), propagation.MapCarrier{"traceparent": string(traceparent), "tracestate": string(tracestate)})
	if origin.Traceparent, origin.Tracestate = headersOf(ctx); e == nil {
		return nil
	}
	ctx, _ = e.tracer.Start(ctx, name, trace.WithSpanKind(trace.SpanKindServer), trace.WithTimestamp(began), trace.WithAttributes(attribute.String("sparqlsieve.request_id", origin.RequestID)))
	span := &Span{ctx, e.tracer}
	origin.Trace = span.request
	return span
}

func headersOf(ctx context.Context) (traceparent, tracestate string) {
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier["traceparent"], carrier["tracestate"]
}

func (s *Span) request(name string) (traceparent string, end func(status int, err error)) {
	ctx, span := s.tracer.Start(s.ctx, "backend request", trace.WithSpanKind(trace.SpanKindClient), trace.WithAttributes(attribute.String("sparqlsieve.backend", name)))
	traceparent, _ = headersOf(ctx)
	return traceparent, func(status int, err error) { finish(span, status, err != nil || status == 0 || status >= 400) }
}

// Planned adds the span of planning, which has just ended.
func (s *Span) Planned(began time.Time, shape string) {
	if s != nil {
		_, span := s.tracer.Start(s.ctx, "plan", trace.WithTimestamp(began), trace.WithAttributes(attribute.String("sparqlsieve.shape", shape)))
		span.End()
	}
}

// End ends the span of the client's request.
func (s *Span) End(status int, failed bool) {
	if s != nil {
		finish(trace.SpanFromContext(s.ctx), status, failed)
	}
}

// finish leaves a failure's text out, since that may quote a query.
func finish(span trace.Span, status int, failed bool) {
	if span.SetAttributes(attribute.Int("http.response.status_code", status)); failed {
		span.SetStatus(codes.Error, "")
	}
	span.End()
}
