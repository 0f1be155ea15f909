export * from './client.js';
export * from './settle.js';
export * from './lines.js';
export { fetchAs } from './transport.js';
