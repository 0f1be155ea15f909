import { CapstanError, messageOf } from '@capstan/errors';
import { redactText, redactValue } from '@capstan/secrets';

type Kinds = Parameters<typeof redactText>[1];

/** Names the first thing in a value whose content masking would not reach, such as a stream or a buffer. */
function opaquePartOf(value: unknown, parents: unknown[] = []): string | undefined {
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null || value instanceof Date) return undefined;
  if (parents.includes(value)) return 'a circular reference';
  const prototype = Object.getPrototypeOf(value) as { constructor?: { name: string } } | null;
  if (!Array.isArray(value) && prototype !== null && prototype !== Object.prototype)
    return `an instance of ${prototype.constructor?.name || 'a class'}`;
  for (const member of Object.values(value)) {
    const part = opaquePartOf(member, [...parents, value]);
    if (part !== undefined) return part;
  }
  return undefined;
}

/** Runs `work`, and masks its result or its error. A result that cannot be masked is withheld. */
export async function redacting<Result>(kinds: Kinds, work: () => Result): Promise<Awaited<Result>> {
  let result: Awaited<Result>;
  try {
    result = await work();
  } catch (error) {
    // An error's other members, and its cause, can hold a whole response.
    const masked = new Error(redactText(messageOf(error), kinds));
    throw error instanceof Error ? Object.assign(masked, { name: error.name }) : masked;
  }
  const part = opaquePartOf(result);
  if (part === undefined) return redactValue(result, kinds);
  throw new CapstanError(
    'invalid_request',
    `The function ran, but its result is withheld: policy asks to mask it, and it holds ${part}. Return text or plain data.`,
  );
}
