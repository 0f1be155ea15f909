import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { CapstanError, messageOf } from '@capstan/errors';
import { isSignedBy, verifierKey, type NoteKey } from '@capstan/merkle-log';
import type { Settings } from '@capstan/settings';
import { keyFile } from './key-file.js';
import type { KeySource } from './key-source.js';
import { vaultTransit } from './vault-transit.js';

/** The keys that this process holds, as last read from their source. */
export class Signer {
  private keys: NoteKey[] = [];

  private constructor(private readonly source: KeySource) {}

  static async open({ audit, dataDir }: Settings): Promise<Signer> {
    const { url } = audit.vault;
    if (url && audit.keyFile === undefined) return Signer.from(vaultTransit(url, audit.vault));
    const file = keyFile(audit.keyFile ?? join(dataDir, 'audit.key'), { isOwn: audit.keyFile === undefined });
    if (!url) return Signer.from(file);
    // With both configured, logs signed by the file's keys are handed over to Vault's key.
    const vault = vaultTransit(url, audit.vault);
    return Signer.from({
      load: async () => [...(await file.load()), ...(await vault.load())],
      rotate: () => vault.rotate(),
    });
  }

  private static async from(source: KeySource): Promise<Signer> {
    const signer = new Signer(source);
    await signer.reload().catch((cause: unknown) => {
      throw new CapstanError('startup_failed', messageOf(cause), { cause });
    });
    return signer;
  }

  get current(): NoteKey {
    const key = this.keys.at(-1);
    if (!key) throw new CapstanError('unavailable', 'The journal has no key.');
    return key;
  }

  async reload(): Promise<void> {
    this.keys = await this.source.load();
  }

  async rotate(): Promise<void> {
    await this.source.rotate();
    await this.reload();
  }

  /** The key that signed a note, if it is one of ours. */
  find(note: string, origin: string): NoteKey | undefined {
    return this.keys.findLast(({ publicKey }) => isSignedBy(note, verifierKey(origin, publicKey)));
  }

  /** The origin (the checkpoint's log name) for a new log. A log keeps its origin across key rotations. */
  newOrigin(workspace: string): string {
    const installation = createHash('sha256')
      .update((this.keys[0] ?? this.current).publicKey)
      .digest('hex')
      .slice(0, 16);
    return `capstan/${installation}/${encodeURIComponent(workspace)}`;
  }
}
