import type { SinkInput, SourceCredentials } from '@capstan/api';
import { readTextFile, usageError } from '@capstan/terminal';
import type { Command } from 'commander';

/** Where to read secrets from. Secrets are never passed as arguments, which other users can see in the process list. */
export interface CredentialOptions {
  username?: string | undefined;
  tokenEnv?: string | undefined;
  tokenFile?: string | undefined;
  sshKeyFile?: string | undefined;
  knownHostsFile?: string | undefined;
}

export function withTokenOptions(command: Command): Command {
  return command
    .option('--token-env <variable>', 'the environment variable that holds a token or password')
    .option('--token-file <file>', 'the file that holds one, or - for standard input')
    .option('--username <name>', 'the user name that goes with it');
}

export async function readCredentials({
  username,
  tokenEnv,
  tokenFile,
  sshKeyFile,
  knownHostsFile,
}: CredentialOptions): Promise<SourceCredentials | undefined> {
  const read = async (file: string | undefined): Promise<string | undefined> =>
    file === undefined ? undefined : (await readTextFile(file)).trim();
  const token = tokenEnv === undefined ? await read(tokenFile) : process.env[tokenEnv]?.trim();
  if ((tokenEnv ?? tokenFile) !== undefined && !token)
    throw usageError('The variable or file that should hold the token is empty or not set.');
  const credentials = { username, token, sshKey: await read(sshKeyFile), knownHosts: await read(knownHostsFile) };
  return Object.values(credentials).some((value) => value !== undefined) ? credentials : undefined;
}

export interface ProviderKeyOptions {
  keyEnv?: string | undefined;
  keyFile?: string | undefined;
}

export async function readProviderKey({ keyEnv, keyFile }: ProviderKeyOptions): Promise<string | undefined> {
  return (await readCredentials({ tokenEnv: keyEnv, tokenFile: keyFile }))?.token;
}

export interface SinkSecretOptions extends Pick<CredentialOptions, 'tokenEnv' | 'tokenFile'> {
  caFile?: string | undefined;
}

export async function readSinkSecrets({
  tokenEnv,
  tokenFile,
  caFile,
}: SinkSecretOptions): Promise<Pick<SinkInput, 'secret' | 'ca'>> {
  return {
    secret: (await readCredentials({ tokenEnv, tokenFile }))?.token,
    ca: caFile && (await readTextFile(caFile)),
  };
}
