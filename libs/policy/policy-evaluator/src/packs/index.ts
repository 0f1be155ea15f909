import { autonomy } from './autonomy.js';
import { codeExecution } from './code-execution.js';
import { dataFlow } from './data-flow.js';
import { databases } from './databases.js';
import { destructive } from './destructive.js';
import { exfiltration } from './exfiltration.js';
import { fileIntegrity } from './file-integrity.js';
import { git } from './git.js';
import { infrastructure } from './infrastructure.js';
import { mcpSafety } from './mcp-safety.js';
import { secrets } from './secrets.js';
import { stages } from './stages.js';
import { supplyChain } from './supply-chain.js';
import { traces } from './traces.js';
import type { Pack } from './pack.js';

export { textOfRule, type Pack, type PackRule } from './pack.js';

export const PACKS: readonly Pack[] = [
  autonomy,
  codeExecution,
  dataFlow,
  databases,
  destructive,
  exfiltration,
  fileIntegrity,
  git,
  infrastructure,
  mcpSafety,
  secrets,
  stages,
  supplyChain,
  traces,
];
