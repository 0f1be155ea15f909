import { messageOf } from '@capstan/errors';
import { context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, type Context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { parseTraceParent } from '@opentelemetry/core';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor, type SpanProcessor } from '@opentelemetry/sdk-trace-base';

const SPAN_KINDS = { server: SpanKind.SERVER, consumer: SpanKind.CONSUMER, internal: SpanKind.INTERNAL };

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
// Spans are made even when nothing exports them, since the journal records their trace ids.
let tracer = new BasicTracerProvider().getTracer('capstan');

/** Exports spans to an OTLP/HTTP collector until the returned function is called. */
export async function exportTraces(endpoint: string, serviceName: string): Promise<() => Promise<void>> {
  const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-http');
  const url = `${endpoint.replace(/\/(v1\/traces)?$/, '')}/v1/traces`;
  const spanProcessors: SpanProcessor[] = [new BatchSpanProcessor(new OTLPTraceExporter({ url, timeoutMillis: 3000 }))];
  const provider = new BasicTracerProvider({
    spanProcessors,
    resource: resourceFromAttributes({ 'service.name': serviceName }),
  });
  tracer = provider.getTracer('capstan');
  return () => provider.shutdown();
}

function contextOf(traceparent: string | undefined): Context {
  const parent = traceparent ? parseTraceParent(traceparent) : null;
  return parent ? trace.setSpanContext(ROOT_CONTEXT, { ...parent, isRemote: true }) : ROOT_CONTEXT;
}

/** Runs work in a span under a W3C `traceparent`; without a valid one, in a new trace. */
export async function inSpan<T>(
  name: string,
  { kind = 'internal', traceparent }: { kind?: keyof typeof SPAN_KINDS; traceparent: string | undefined },
  work: () => T | Promise<T>,
): Promise<T> {
  const parent = contextOf(traceparent);
  const span = tracer.startSpan(name, { kind: SPAN_KINDS[kind] }, parent);
  try {
    return await context.with(trace.setSpan(parent, span), work);
  } catch (error) {
    span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) });
    throw error;
  } finally {
    span.end();
  }
}

/** Background work must not join the trace of whichever request happened to wake it. */
export function outsideTrace<T>(work: () => T): T {
  return context.with(ROOT_CONTEXT, work);
}

export function currentTraceparent(): string | undefined {
  const span = trace.getActiveSpan()?.spanContext();
  return span && `00-${span.traceId}-${span.spanId}-${span.traceFlags.toString(16).padStart(2, '0')}`;
}

export function traceIdOf(traceparent: string | undefined): string | undefined {
  return traceparent?.split('-')[1];
}
