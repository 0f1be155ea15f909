export * from './client.js';
export * from './settle.js';
