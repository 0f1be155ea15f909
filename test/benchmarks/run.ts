// `npm run bench [-- name…]`. docs/benchmarks.md explains each one.
import { cpus } from 'node:os';
import { makeFolder, removeFolder } from '../support/files.js';
import { listPages, timeToSearchable } from './catalog.js';
import { commandsStopped } from './commands.js';
import { confinedBesideUnconfined } from './confinement.js';
import { costOfSessions, decisionsBesideCerbos } from './decisions.js';
import { mixedRequests, replicaLag } from './endurance.js';
import { quietBesideBusy } from './fairness.js';
import { hookBesideNode } from './hook.js';
import { journalAtScale } from './journal.js';
import { gatewayBesideProxy } from './gateway.js';
import { modelProxyMemory, modelProxyLatency } from './model-proxy.js';
import { growth, idleMemory, scanWorkers } from './scale.js';
import { searchAtScale, searchQuality } from './search.js';
import { scanOrdinaryScripts, scanRealSkills, scanSampleSets } from './scanner.js';

const BENCHMARKS: Record<string, () => Promise<void>> = {
  searchable: timeToSearchable,
  list: listPages,
  'scan-skills': scanRealSkills,
  'scan-samples': scanSampleSets,
  'scan-scripts': scanOrdinaryScripts,
  commands: commandsStopped,
  decisions: decisionsBesideCerbos,
  sessions: costOfSessions,
  fairness: quietBesideBusy,
  'mixed-requests': mixedRequests,
  'replica-lag': replicaLag,
  journal: journalAtScale,
  search: searchQuality,
  'search-scale': searchAtScale,
  gateway: gatewayBesideProxy,
  'model-proxy': modelProxyLatency,
  'model-streams': modelProxyMemory,
  confinement: confinedBesideUnconfined,
  hook: hookBesideNode,
  'idle-memory': idleMemory,
  'scan-workers': scanWorkers,
  growth,
};

const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !(name in BENCHMARKS));
if (unknown) throw new Error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(BENCHMARKS).join(', ')}`);

const scratch = makeFolder();
process.env.CAPSTAN_TEST_SCRATCH = scratch;
console.log(`${cpus().length} × ${cpus()[0]!.model}, Node ${process.version}`);
try {
  for (const [name, run] of Object.entries(BENCHMARKS)) if (wanted.length === 0 || wanted.includes(name)) await run();
} finally {
  removeFolder(scratch);
}
// Open connections of the load generators would keep the process alive.
process.exit();
