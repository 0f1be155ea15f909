import type { ServiceContext } from '@capstan/runtime';
import type { Counters } from './counters.js';
import type { PolicyDatabase } from './database.js';
import type { Replication } from './replication.js';

/** How often each module deletes its expired rows. */
export const SWEEP_MS = 600_000;

/** What every module of this service is given. */
export interface ModuleContext extends ServiceContext {
  database: PolicyDatabase;
  replication: Replication;
  counters: Counters;
}
