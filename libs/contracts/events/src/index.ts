export * from './batches.js';
export * from './catalogue.js';
export * from './envelope.js';
export * from './asyncapi.js';
