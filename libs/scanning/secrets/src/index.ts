export * from './find.js';
export * from './mask.js';
export * from './personal-data.js';
export * from './redact.js';
