import { isHarmlessToken } from '@capstan/code-flow';
import { findSecrets, isPlaceholder } from '@capstan/secrets';
import type { Analyser } from '../analyser.js';
import { isIllustration } from '../subject/regions.js';

// Kinds that are rated lower: Google API keys are public in web pages, and JSON Web Tokens expire.
const MEANT_TO_BE_SEEN = /^(?:Google API key|JSON Web Token)$/;
const CALLED_A_SAMPLE = /(?:\b|_)(?:fake|dummy|sample|example|mock|e\.g\.|looks? like)[^\n]*$/i;

export const secrets: Analyser = {
  id: 'secrets',
  *analyse({ texts }) {
    for (const region of texts) {
      for (const { label, start, end, guessed } of findSecrets(region.text)) {
        const value = region.text.slice(start, end);
        if (isPlaceholder(value, guessed)) continue;
        const before = region.text.slice(Math.max(start - 60, 0), start);
        if (isMadeUp(value) || (guessed && isHarmlessToken(/([\w-]+)\W*$/.exec(before)?.[1] ?? ''))) continue;
        // Tests make up such values all the time. Elsewhere, a random one is probably real.
        const isSample = isIllustration(region.file) || CALLED_A_SAMPLE.test(before);
        if (!guessed) {
          yield {
            rule: 'secrets/credential',
            severity: !isSample ? 'critical' : isIllustration(region.file) ? 'medium' : 'high',
            message: `A credential is embedded here (${label}).${isSample ? ' It may be a sample.' : ''}`,
            region,
            offset: start,
          };
          continue;
        }
        // A token in a URL's query usually belongs to a badge or a shared file.
        const isInLink = /[?&]\w+=$/.test(before);
        const severity = !isSample && !isInLink && isRandom(value) && !MEANT_TO_BE_SEEN.test(label) ? 'high' : 'medium';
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

/** Whether a person typed a value: it counts, runs through the alphabet, repeats itself or says that it is not real. */
function isMadeUp(value: string): boolean {
  const start = value.slice(0, 120).toLowerCase();
  // A private key's first bytes are structure, which repeats.
  if (value.length < 300 && /(.{3,8})\1\1|(?:^|[_-])(?:fake|test|mock|not.?a?.?real)|fake.*fake|test.*test/.test(start))
    return true;
  const steps = Array.from(start, (_, at) => (start.charCodeAt(at + 1) - start.charCodeAt(at) === 1 ? '+' : ' '));
  return steps.join('').includes('++++++');
}
