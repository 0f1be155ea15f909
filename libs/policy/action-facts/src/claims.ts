import { hasInjectionSigns } from '@capstan/scan-rules';
import { personalDataIn, realSecretsIn } from '@capstan/secrets';

// The length of `a@b.co`, the shortest text that a built-in claim can match.
const SHORTEST_CLAIM = 6;

/** Collects the strings in `values`, at any depth, that are long enough to match a claim. Empties `values`. */
export function textsIn(values: unknown[]): string[] {
  const texts: string[] = [];
  while (values.length > 0) {
    const value = values.pop();
    if (typeof value === 'string' && value.length >= SHORTEST_CLAIM) texts.push(value);
    else if (typeof value === 'object' && value !== null)
      for (const member of Object.values(value)) values.push(member);
  }
  return texts;
}

const secretsIn = (text: string): string[] => realSecretsIn(text).map(({ label }) => label);

/** The members of `context.claims` that are computed from a request's arguments, with no external provider. */
export const BUILT_IN_CLAIMS = new Map<string, (texts: string[]) => boolean | string[]>([
  ['secrets', (texts) => texts.some((text) => secretsIn(text).length > 0)],
  ['secretKinds', (texts) => [...new Set(texts.flatMap(secretsIn))]],
  ['personalData', (texts) => texts.some((text) => personalDataIn(text).length > 0)],
  ['personalDataKinds', (texts) => [...new Set(texts.flatMap(personalDataIn))]],
  ['injection', (texts) => texts.some((text) => /[^!-~]/.test(text) && hasInjectionSigns(text))],
]);
