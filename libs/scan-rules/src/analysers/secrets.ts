import { findSecrets, isPlaceholder } from '@capstan/secrets';
import type { Analyser } from '../analyser.js';

export const secrets: Analyser = {
  id: 'secrets',
  *analyse({ texts }) {
    for (const region of texts) {
      for (const { label, start, end, guessed } of findSecrets(region.text)) {
        const value = region.text.slice(start, end);
        if (isPlaceholder(value, guessed)) continue;
        if (!guessed) {
          yield {
            rule: 'secrets/credential',
            severity: 'critical',
            message: `A credential is embedded here (${label}).`,
            region,
            offset: start,
          };
          continue;
        }
        // Documents and tests make up such values all the time. Elsewhere, one that is put to use is probably real.
        const isIllustration = /\.(?:mdx?|mdc|txt|rst)$|test|spec|fixture|example|sample|mock/i.test(region.file);
        const severity = !isIllustration && isRandom(value) && label !== 'JSON Web Token' ? 'high' : 'medium';
        yield {
          rule: 'secrets/possible-credential',
          severity,
          message: `This may be a credential (${label}).`,
          region,
          offset: start,
        };
      }
    }
  },
};

/** Random text changes between digits, capitals and small letters far more often than a name does. */
function isRandom(value: string): boolean {
  const runs = value.match(/\d+|[a-z]+|[A-Z]+/g)?.length ?? 0;
  return runs >= value.length * 0.4;
}
