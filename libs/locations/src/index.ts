export * from './directories.js';
export * from './local-server.js';
export * from './private-file.js';
