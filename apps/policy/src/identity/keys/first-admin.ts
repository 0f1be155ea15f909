import { DEFAULT_WORKSPACE } from '@capstan/api';
import { adminKeyPath, readOrCreateSecret } from '@capstan/locations';
import type { Logger } from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import type { Keyring } from './keyring.js';
import { generateToken } from './tokens.js';

/** The admin key in the data directory, made if there is none. */
export function localAdminKey(dataDirectory: string): string {
  return readOrCreateSecret(adminKeyPath(dataDirectory), generateToken);
}

/** Registers the configured admin key. Without one, an installation that has no admin gets a key in a file. */
export async function ensureAdminKey(keyring: Keyring, { adminKey, dataDir }: Settings, log: Logger): Promise<void> {
  if (adminKey === undefined && keyring.hasOperator()) return;
  const token = adminKey ?? localAdminKey(dataDir);
  await keyring.register(token, { workspace: DEFAULT_WORKSPACE, subject: 'admin', roles: ['admin'], groups: [] });
  if (!keyring.authenticate(token))
    log.warn('The admin key was revoked. Remove admin.key, or change the adminKey setting, to get a new one');
  else if (adminKey === undefined) log.warn({ file: adminKeyPath(dataDir) }, 'Made the admin key');
}
