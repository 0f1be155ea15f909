// In the bundle, `import()` of a CommonJS package gives only a default export. Importing this module gives the named
// one.
export { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
