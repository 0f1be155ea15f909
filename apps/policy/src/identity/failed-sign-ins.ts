import { DEFAULT_WORKSPACE } from '@capstan/api';
import { events, type DataOf } from '@capstan/events';
import { PASSPORT_PREFIX } from '@capstan/passports';
import type { Logger, ServiceContext, SignInAttempt } from '@capstan/runtime';
import type { Keyring } from './keys/keyring.js';
import { hashToken } from './keys/tokens.js';

export const SIGN_IN_WINDOW_MS = 60_000;
const MAX_DISTINCT = 100;

interface Failure {
  workspace: string;
  repeats: number;
  data: Omit<DataOf<typeof events.signInFailed>, 'count'>;
}

/** Records refused credentials. Anyone can cause these, so repeats and floods are counted, and written once a window. */
export class FailedSignIns {
  private seen = new Map<string, Failure>();

  constructor(
    private readonly keyring: Keyring,
    private readonly publish: ServiceContext['publish'],
    private readonly log: Logger,
  ) {}

  note(token: string, { address, target }: SignInAttempt): void {
    const known = this.keyring.lapsed(token);
    const cause =
      known?.cause ??
      (token.startsWith(PASSPORT_PREFIX)
        ? 'invalid-passport'
        : token.split('.').length === 3
          ? 'invalid-token'
          : 'unknown-key');
    // Enough to tell attempts apart, and too little to test guesses against if it was a password sent by mistake.
    const fingerprint = hashToken(token).slice(-4);
    const own = `${known?.keyId ?? fingerprint} ${address}`;
    const key = known || this.seen.has(own) || this.seen.size < MAX_DISTINCT ? own : '';
    const earlier = this.seen.get(key);
    if (earlier) {
      earlier.repeats++;
      return;
    }
    const data: Failure['data'] = key
      ? { cause, fingerprint, address, target, keyId: known?.keyId, subject: known?.subject }
      : { cause: 'various' };
    const failure = { workspace: known?.workspace ?? DEFAULT_WORKSPACE, repeats: 0, data };
    this.seen.set(key, failure);
    void this.record(failure, 1);
  }

  async closeWindow(): Promise<void> {
    const repeated = [...this.seen.values()].filter(({ repeats }) => repeats > 0);
    this.seen = new Map();
    await Promise.all(repeated.map((failure) => this.record(failure, failure.repeats)));
  }

  private async record({ workspace, data }: Failure, count: number): Promise<void> {
    await this.publish(events.signInFailed, {
      workspace,
      actor: 'Anonymous:unknown',
      subject: data.subject,
      data: { ...data, count },
    }).catch(() => this.log.warn({ ...data, count }, 'A failed sign-in could not be recorded'));
  }
}
