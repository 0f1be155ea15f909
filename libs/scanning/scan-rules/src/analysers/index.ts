import type { Analyser } from '../analyser.js';
import { destructive } from './destructive.js';
import { downloadExecute } from './download-execute.js';
import { exfiltration } from './exfiltration.js';
import { hiddenText } from './hidden-text.js';
import { instructions } from './instructions.js';
import { intents } from './intents.js';
import { obfuscation } from './obfuscation.js';
import { persistence } from './persistence.js';
import { remoteShell } from './remote-shell.js';
import { secrets } from './secrets.js';
import { supplyChain } from './supply-chain.js';

export const ANALYSERS: readonly Analyser[] = [
  destructive,
  downloadExecute,
  exfiltration,
  hiddenText,
  instructions,
  intents,
  obfuscation,
  persistence,
  remoteShell,
  secrets,
  supplyChain,
];
