export * from './find.js';
export * from './mask.js';
