import { present } from '@capstan/passports';
import { readTextFile, usageError } from '@capstan/terminal';

/** Makes the bearer token for one request: the passport with a proof signed by its holder's key. */
export async function presentPassport(passport: string, method: string, url: URL): Promise<string> {
  const keyFile = process.env.CAPSTAN_AGENT_KEY_FILE;
  if (!keyFile) throw usageError("CAPSTAN_TOKEN is a passport. Set CAPSTAN_AGENT_KEY_FILE to its holder's key.");
  return present(passport, await readTextFile(keyFile), method, url);
}
