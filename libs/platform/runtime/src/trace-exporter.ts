// A bundle's `import()` of a CommonJS package has only a default export. Through this module it has its names.
export { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
