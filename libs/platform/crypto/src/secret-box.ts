import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { CapstanError } from '@capstan/errors';

const VERSION = 'v1';

/**
 * Encrypts stored secrets with AES-256-GCM. Each is bound to a `place`, such as its row's id, so it cannot be copied to
 * another row.
 */
export class SecretBox {
  private readonly key: Buffer;

  /** `owner` is the kind of thing that the secrets belong to, such as a source. Each kind has a key of its own. */
  constructor(
    { credentialKey, serviceSecret }: { credentialKey?: string | undefined; serviceSecret?: string | undefined },
    private readonly owner: string,
  ) {
    const secret = credentialKey ?? serviceSecret;
    if (!secret) throw new CapstanError('invalid_settings', 'Set credentialKey or serviceSecret.');
    this.key = Buffer.from(hkdfSync('sha256', secret, '', `capstan ${owner} secrets`, 32));
  }

  seal(text: string, place: string): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv('aes-256-gcm', this.key, nonce).setAAD(Buffer.from(place));
    const sealed = Buffer.concat([cipher.update(text), cipher.final()]);
    return [VERSION, ...[nonce, cipher.getAuthTag(), sealed].map((part) => part.toString('base64url'))].join('.');
  }

  open(stored: string, place: string): string {
    try {
      const [nonce = '', tag = '', sealed = ''] = stored.split('.').slice(1);
      const decipher = createDecipheriv('aes-256-gcm', this.key, Buffer.from(nonce, 'base64url'), {
        authTagLength: 16,
      });
      decipher.setAAD(Buffer.from(place)).setAuthTag(Buffer.from(tag, 'base64url'));
      return Buffer.concat([decipher.update(sealed, 'base64url'), decipher.final()]).toString();
    } catch {
      throw new CapstanError(
        'conflict',
        `The ${this.owner}'s secret was stored under another credentialKey. Set it again.`,
      );
    }
  }
}
