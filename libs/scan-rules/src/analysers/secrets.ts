import { findSecrets, isPlaceholder } from '@capstan/secrets';
import type { Analyser } from '../analyser.js';

export const secrets: Analyser = {
  id: 'secrets',
  *analyse({ text }) {
    for (const { label, start, end, guessed } of findSecrets(text)) {
      if (isPlaceholder(text.slice(start, end), guessed)) continue;
      yield guessed
        ? {
            check: 'possible-credential',
            severity: 'medium',
            offset: start,
            message: `This may be a credential (${label}).`,
          }
        : {
            check: 'credential',
            severity: 'critical',
            offset: start,
            message: `A credential is embedded here (${label}).`,
          };
    }
  },
};
