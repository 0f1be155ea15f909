import type { Analyser } from '../analyser.js';
import { agentSafeguards } from './agent-safeguards.js';
import { destructive } from './destructive.js';
import { downloadExecute } from './download-execute.js';
import { exfiltration } from './exfiltration.js';
import { exposure } from './exposure.js';
import { floods } from './floods.js';
import { hiddenText } from './hidden-text.js';
import { hooks } from './hooks.js';
import { instructions } from './instructions.js';
import { intents } from './intents.js';
import { machineSafeguards } from './machine-safeguards.js';
import { mining } from './mining.js';
import { obfuscation } from './obfuscation.js';
import { persistence } from './persistence.js';
import { privateData } from './private-data.js';
import { remoteShell } from './remote-shell.js';
import { secrets } from './secrets.js';
import { supplyChain } from './supply-chain.js';
import { tampering } from './tampering.js';
import { unannouncedActs } from './unannounced-acts.js';
import { userFiles } from './user-files.js';

export const ANALYSERS: readonly Analyser[] = [
  agentSafeguards,
  destructive,
  downloadExecute,
  exfiltration,
  exposure,
  floods,
  hiddenText,
  hooks,
  instructions,
  intents,
  machineSafeguards,
  mining,
  obfuscation,
  persistence,
  privateData,
  remoteShell,
  secrets,
  supplyChain,
  tampering,
  unannouncedActs,
  userFiles,
];
