export { dumpDatabase, type DumpOptions } from './dump.js';
export { BackupReader, type Header, type Totals } from './format.js';
export { restoreDatabase } from './restore.js';
