export * from './artifact.js';
export * from './client.js';
export * from './reference.js';
