export * from './read.js';
export * from './spool.js';
export * from './write.js';
