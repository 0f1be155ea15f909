import type { Analyser } from '../analyser.js';
import { downloadExecute } from './download-execute.js';
import { hiddenUnicode } from './hidden-unicode.js';
import { secrets } from './secrets.js';

export const ANALYSERS: readonly Analyser[] = [downloadExecute, hiddenUnicode, secrets];
