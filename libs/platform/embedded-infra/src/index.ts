export { lockDataDirectory } from './data-lock.js';
export { unpackDebianPackages } from './debian-packages.js';
export { isDiskFull } from './disk.js';
export { rotateLogs } from './log-rotation.js';
export { startNats } from './nats/server.js';
export { freePort, greets } from './ports.js';
export { runningPostgresUrl, startPostgres } from './postgres/server.js';
export { ServerProcess, type EmbeddedServer } from './server-process.js';
export { natsProgram } from './nats/program.js';
