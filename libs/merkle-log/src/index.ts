export * from './checkpoint.js';
export * from './tree.js';
export * from './verify.js';
