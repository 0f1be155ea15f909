export * from './read.js';
export * from './spool.js';
export * from './unpacked.js';
export * from './write.js';
