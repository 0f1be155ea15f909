import { join } from 'node:path';
import { configDirectory, readFileIfPresent, writePrivateFile } from '@capstan/locations';
import { verifyLog, type Verification } from '@capstan/merkle-log';
import { parseJson } from './input.js';
import type { Session } from './session.js';

export interface VerifyOptions {
  key?: string;
  reset?: boolean;
}

interface Saved {
  verifierKey: string;
  note: string;
}

/** Named by where the server is, never by what it says, or a forged journal could pose as a new one. */
async function savedPath(session: Session): Promise<string> {
  const { url, isLocal } = session.connection();
  const file = `${encodeURIComponent((await session.client.me()).workspace)}.json`;
  return isLocal
    ? join(session.dataDirectory, 'checkpoints', file)
    : join(configDirectory(), 'checkpoints', encodeURIComponent(url), file);
}

/** Verifies on this machine, trusting only the key and the checkpoint saved here, and saves the new checkpoint on success. */
export async function verifyJournal(
  session: Session,
  { key, reset }: VerifyOptions,
): Promise<Verification & { verifierKey: string; extendsSaved: boolean }> {
  const path = await savedPath(session);
  const text = reset ? undefined : readFileIfPresent(path);
  const saved = text === undefined ? undefined : (parseJson(text, path) as Saved);
  const served = await session.client.auditCheckpoint();
  const verifierKey = key ?? saved?.verifierKey ?? served.verifierKey;

  session.progress.update(`Verifying ${served.size} entries`);
  const result = await verifyLog({
    trustedKey: verifierKey,
    checkpoint: served.note,
    previous: saved?.note,
    entries: session.client.auditLeaves(),
  });
  if (result.ok) writePrivateFile(path, JSON.stringify({ verifierKey, note: served.note } satisfies Saved));
  else if (!key && verifierKey !== served.verifierKey) result.problem += ' If this is a new installation, use --reset.';
  return { ...result, verifierKey, extendsSaved: result.ok && saved !== undefined };
}
