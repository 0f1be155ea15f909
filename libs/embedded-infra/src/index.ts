export { lockDataDirectory } from './data-lock.js';
export { unpackDebianPackages } from './debian-packages.js';
export { findProgram } from './find-program.js';
export { startNats } from './nats/server.js';
export { freePort, greets } from './ports.js';
export { runningPostgresUrl, startPostgres } from './postgres/server.js';
export { ServerProcess, type EmbeddedServer } from './server-process.js';
export { natsProgram } from './nats/program.js';
