export * from './directories.js';
export * from './folder-lock.js';
export * from './local-server.js';
export * from './private-file.js';
