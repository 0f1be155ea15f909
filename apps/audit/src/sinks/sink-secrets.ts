import { SinkSettings, type SinkInput } from '@capstan/api';
import type { SecretBox } from '@capstan/crypto';
import { hasCode } from '@capstan/errors';
import { maskUrl } from '@capstan/outbound';
import type { Sink as Row } from '../generated/client.js';

/** A sink with its whole URL, its secret and its private key in clear. */
export type OpenSink = Omit<SinkInput, 'fromStart'>;

type Owner = Pick<Row, 'workspace' | 'name'>;
type SealedColumns = Pick<Row, 'sealedUrl' | 'sealedSecret' | 'sealedKey'> & { settings: SinkSettings };

/**
 * The context that a value is encrypted under. It binds the value to its sink and destination, so that editing a row
 * cannot send it elsewhere. The URL and the key add a label; the secret has none.
 */
const encryptionContextOf = (
  { workspace, name }: Owner,
  type: string,
  url: string,
  ...label: ['url' | 'key'] | []
): string => JSON.stringify([workspace, name, type, url, ...label]);

const settingsOf = (row: Row): SinkSettings => SinkSettings.parse(row.settings);

/** Whether a row stores its URL unmasked, as one that release 0.1.0 wrote may. */
export function hasClearUrl(row: Row): boolean {
  const { url } = settingsOf(row);
  return maskUrl(url) !== url;
}

/** Runs `open`, and returns undefined if the value was encrypted under another credentialKey. */
export function tryDecrypt<Value>(open: () => Value): Value | undefined {
  try {
    return open();
  } catch (error) {
    if (hasCode(error, 'conflict')) return undefined;
    throw error;
  }
}

/** Encrypts and decrypts the parts of a sink that are credentials: its URL, its secret and its private key. */
export class SinkSecrets {
  constructor(private readonly box: SecretBox) {}

  seal(owner: Owner, { secret, key, ...settings }: OpenSink): SealedColumns {
    const { type, url } = settings;
    const masked = maskUrl(url);
    return {
      settings: { ...settings, url: masked },
      sealedUrl: masked === url ? null : this.box.seal(url, encryptionContextOf(owner, type, masked, 'url')),
      sealedSecret: secret === undefined ? null : this.box.seal(secret, encryptionContextOf(owner, type, url)),
      sealedKey: key === undefined ? null : this.box.seal(key, encryptionContextOf(owner, type, url, 'key')),
    };
  }

  open(row: Row): OpenSink {
    const [settings, url] = [settingsOf(row), this.urlOf(row)];
    const key = settings.cert === undefined ? undefined : this.keyOf(row, url);
    return { ...settings, url, secret: this.secretOf(row, url), key };
  }

  urlOf(row: Row): string {
    const { type, url } = settingsOf(row);
    return row.sealedUrl === null || hasClearUrl(row)
      ? url
      : this.box.open(row.sealedUrl, encryptionContextOf(row, type, url, 'url'));
  }

  secretOf(row: Row, url: string): string | undefined {
    const { sealedSecret } = row;
    return sealedSecret === null
      ? undefined
      : this.box.open(sealedSecret, encryptionContextOf(row, settingsOf(row).type, url));
  }

  keyOf(row: Row, url: string): string | undefined {
    const { sealedKey } = row;
    return sealedKey === null
      ? undefined
      : this.box.open(sealedKey, encryptionContextOf(row, settingsOf(row).type, url, 'key'));
  }
}
