export * from './secret-box.js';
export * from './webhook-signatures.js';
