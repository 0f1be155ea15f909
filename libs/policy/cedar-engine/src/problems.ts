import { LineIndex, type Position } from '@capstan/text';
import type { DetailedError } from '@cedar-policy/cedar-wasm/nodejs';

export interface PolicyProblem extends Position {
  severity: 'error' | 'warning';
  /** Absent for the policies themselves. */
  in?: 'entities' | 'schema';
  message: string;
}

const COMPARISONS: Partial<Record<string, string>> = {
  '>': 'greaterThan',
  '>=': 'greaterThanOrEqual',
  '<': 'lessThan',
  '<=': 'lessThanOrEqual',
};

/** Cedar has no fractions, and its own message for one is about a stray token. */
function fractionAdvice(source: string, offset: number): string | undefined {
  const from = Math.max(offset - 40, 0);
  const found = Array.from(source.slice(from, offset + 40).matchAll(/(?:([<>]=?)\s*)?(-?\d+\.\d+)/g)).find(
    ({ index, 0: text }) => index + from <= offset && offset <= index + from + text.length,
  );
  if (!found) return undefined;
  const [decimal, method] = [`decimal("${found[2] ?? ''}")`, COMPARISONS[found[1] ?? '']];
  return `Cedar has no fractions: write ${decimal}${method ? `, and compare with .${method}(${decimal})` : ''}`;
}

/** Cedar's errors about the part of a source that starts at an offset. */
export function problemsOf(
  source: string,
  errors: readonly DetailedError[],
  severity: PolicyProblem['severity'] = 'error',
  start = 0,
): PolicyProblem[] {
  if (errors.length === 0) return [];
  const bytes = Buffer.from(source.slice(start));
  const lines = new LineIndex(source);
  return errors
    .flatMap((error) => [error, ...(error.related ?? [])])
    .slice(0, 100)
    .map(({ message, help, sourceLocations: [location] = [] }) => {
      // Cedar counts UTF-8 bytes.
      const offset = start + bytes.subarray(0, location?.start ?? 0).toString().length;
      const own = [message.replace(/^failed to parse policies from string: /, ''), location?.label, help]
        .filter(Boolean)
        .join('; ');
      return {
        severity,
        ...lines.positionOf(offset),
        message: (/unexpected token/.test(message) ? fractionAdvice(source, offset) : undefined) ?? own,
      };
    });
}
