export * from './directories.js';
export * from './folder-lock.js';
export * from './local-server.js';
export * from './private-file.js';
export * from './child-processes.js';
export * from './find-program.js';
export * from './process-identity.js';
