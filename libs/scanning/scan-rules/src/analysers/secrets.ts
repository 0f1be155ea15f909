import { findSecrets, isPlaceholder } from '@capstan/secrets';
import type { Analyser } from '../analyser.js';

// Kinds that are rated lower: Google API keys are public in web pages, and JSON Web Tokens expire.
const MEANT_TO_BE_SEEN = /^(?:Google API key|JSON Web Token)$/;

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
        // Tests make up such values all the time. Elsewhere, a random one is probably real.
        const isIllustration = /(?:^|[/._-])(?:tests?|specs?|fixtures?|examples?|samples?|mocks?)(?:[/._-]|$)/i.test(
          region.file,
        );
        // A token in a URL's query usually belongs to a badge or a shared file.
        const isInLink = /[?&]\w+=$/.test(region.text.slice(Math.max(start - 30, 0), start));
        const severity =
          !isIllustration && !isInLink && isRandom(value) && !MEANT_TO_BE_SEEN.test(label) ? 'high' : 'medium';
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
