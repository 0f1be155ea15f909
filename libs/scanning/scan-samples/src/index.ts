export * from './read.js';
export * from './score.js';
export * from './scratch.js';
