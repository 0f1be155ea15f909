export * from './parse.js';
export * from './remote.js';
