import type { Pinned } from '@capstan/api';
import { KINDS, toName } from '@capstan/capability';
import { CapstanError, messageOf } from '@capstan/errors';
import { z } from 'zod';

const isFullReference = (ref: string): boolean => {
  const [, kind = '', name = ''] = /^([a-z-]+):[A-Za-z\d][A-Za-z\d.-]*\/(.+)$/s.exec(ref) ?? [];
  return (KINDS as readonly string[]).includes(kind) && name !== '' && toName(name) === name;
};

const Pin = z.object({
  ref: z.string().max(1000).refine(isFullReference, 'expected kind:namespace/name'),
  version: z.string().regex(/^[A-Za-z\d][\w.+-]{0,279}$/),
  digest: z.string().regex(/^sha256:[\da-f]{64}$/),
});
const WithMembers = Pin.extend({ members: z.array(Pin).optional() });
/** `requires` has all that the entry or its members need, however indirectly. */
const LockEntry = z.object({ wanted: z.string(), ...WithMembers.shape, requires: z.array(WithMembers).optional() });
const Lock = z.object({
  lockfileVersion: z.literal(1),
  capabilities: z.array(LockEntry).max(5000),
});

export type WithMembers = z.output<typeof WithMembers>;
export type LockEntry = z.output<typeof LockEntry>;
export type Lock = LockEntry[];

/** Parses and validates a lock file. The file holds no paths: those follow from the names and the harnesses alone. */
export function parseLock(file: string, text: string | undefined): Lock {
  if (text === undefined) return [];
  const refuse = (cause: string): Error =>
    new CapstanError(
      'invalid_content',
      `${file} is damaged: ${cause}. Restore it, or delete it and run "capstan install".`,
    );
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw refuse(/^<{7} /m.test(text) ? 'it has a merge conflict' : messageOf(error));
  }
  if (z.object({ lockfileVersion: z.int().min(2) }).safeParse(value).success)
    throw new CapstanError('invalid_content', `${file} was written by a newer Capstan. Upgrade this one.`);
  const { data, error } = Lock.safeParse(value);
  if (!data) throw refuse(`${error.issues[0]?.path.join('.') ?? ''}: ${error.issues[0]?.message ?? ''}`);
  return data.capabilities;
}

const toPin = ({ ref, version, digest }: Pinned): Pinned => ({ ref, version, digest });
const byRef = (a: Pinned, b: Pinned): number => (a.ref < b.ref ? -1 : 1);

const withMembers = (pin: WithMembers): WithMembers => ({
  ...toPin(pin),
  members: pin.members?.map(toPin).sort(byRef),
});

export function printLock(lock: Lock): string {
  const capabilities = lock.toSorted(byRef).map((entry) => ({
    wanted: entry.wanted,
    ...withMembers(entry),
    requires: entry.requires?.map(withMembers).sort(byRef),
  }));
  return `${JSON.stringify({ lockfileVersion: 1, capabilities }, null, 2)}\n`;
}

export const pinsOf = (lock: Lock): Pinned[] =>
  lock
    .flatMap((entry) => [entry, ...(entry.requires ?? [])])
    .flatMap((pin) => [pin, ...(pin.members ?? [])])
    .map(toPin);
