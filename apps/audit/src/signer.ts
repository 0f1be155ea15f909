import { createHash, createPrivateKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CapstanError, messageOf } from '@capstan/errors';
import { readOrCreateSecret } from '@capstan/locations';
import { signCheckpoint, verifierKey, type Frontier } from '@capstan/merkle-log';
import type { Settings } from '@capstan/settings';

function generateKey(): string {
  return generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** Signs checkpoints with a key that the database never sees, so its admin cannot forge one. */
export class Signer {
  private readonly installation: string;

  constructor(private readonly key: KeyObject) {
    this.installation = createHash('sha256').update(verifierKey('capstan', key)).digest('hex').slice(0, 16);
  }

  static load({ audit: { keyFile }, dataDir }: Settings): Signer {
    const path = keyFile ?? join(dataDir, 'audit.key');
    try {
      // A configured file is never made up: a typing slip would start a log under a key that nobody keeps.
      const key = createPrivateKey(keyFile ? readFileSync(keyFile) : readOrCreateSecret(path, generateKey));
      if (key.asymmetricKeyType !== 'ed25519') throw new Error('it is not an Ed25519 key');
      return new Signer(key);
    } catch (error) {
      throw new CapstanError('startup_failed', `Cannot use ${path} as the journal's key: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  originOf(workspace: string): string {
    return `capstan/${this.installation}/${encodeURIComponent(workspace)}`;
  }

  verifierKeyOf(workspace: string): string {
    return verifierKey(this.originOf(workspace), this.key);
  }

  sign(workspace: string, frontier: Frontier): string {
    return signCheckpoint({ origin: this.originOf(workspace), size: frontier.size, root: frontier.root() }, this.key);
  }
}
