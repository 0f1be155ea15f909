import { hash } from 'node:crypto';
import { createReadStream, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Receipt } from '@capstan/api';
import { linesOf } from '@capstan/client';
import { messageOf, systemCodeOf } from '@capstan/errors';
import { configDirectory, readFileIfPresent, writePrivateFile } from '@capstan/locations';
import {
  checkpointIn,
  parseExportLine,
  verifyGrowth,
  verifyLog,
  verifyReceipt,
  type LogEntry,
  type Verification,
} from '@capstan/merkle-log';
import { parseJson, readTextFile, usageError } from '@capstan/terminal';
import { canonicalJson } from '@capstan/text';
import type { Session } from '../session.js';

export interface VerifyOptions {
  key?: string;
  checkpoint?: string;
  quick?: boolean;
  reset?: boolean;
}

export type Verified = Verification & {
  checked?: string;
  extendsSaved?: boolean;
  entry?: { index: number; event: unknown };
};

const MAX_RECEIPT_LENGTH = 32 << 20;

async function readKey(given: string): Promise<string> {
  const key = /[^\s"]+\+[\da-f]{8}\+[\w+/]{44}/.exec(existsSync(given) ? await readTextFile(given) : given)?.[0];
  if (!key) throw usageError('--key takes what "capstan audit key" prints, or a file that holds it.');
  return key;
}

/**
 * Reads a checkpoint from a file that holds a signed note, or JSON with one: a sink's event, a receipt or an API
 * response.
 */
async function readCheckpoint(path: string): Promise<string> {
  const text = (await readTextFile(path)).replaceAll('\r\n', '\n').trim();
  const held = text.startsWith('{')
    ? (parseJson(text, path) as { note?: unknown; data?: { note?: unknown } | null })
    : { note: `${text}\n` };
  const note = held.note ?? held.data?.note;
  if (typeof note !== 'string' || !checkpointIn(note)) throw usageError(`${path} holds no checkpoint.`);
  return note;
}

/**
 * Parses the entries of a JSON Lines export, or of the single document from `export --json`, which has one on each
 * line.
 */
async function* entriesIn(lines: AsyncIterable<string>): AsyncGenerator<LogEntry | undefined> {
  for await (const given of lines) {
    const line = given.trim();
    if (line !== '' && line !== '{"items":[' && line !== ']}')
      yield parseExportLine(line.endsWith(',') ? line.slice(0, -1) : line);
  }
}

export function checkReceipt(receipt: Receipt, key: string): Verified {
  const { index, event } = receipt;
  return { ...verifyReceipt(receipt, canonicalJson(event), key), entry: { index, event } };
}

async function verifyLines(
  path: string,
  lines: AsyncGenerator<string>,
  key: string,
  previous: string | undefined,
): Promise<Verified> {
  let first = '';
  while (first.trim() === '') {
    const next = await lines.next();
    if (next.done) throw usageError(`${path} is empty.`);
    first = next.value;
  }
  if (!first.trimStart().startsWith('{'))
    throw usageError(`${path} is neither a JSON Lines export nor a receipt. CSV cannot be verified.`);
  if (first.trim() !== '{' && !Receipt.safeParse(parseExportLine(first) && JSON.parse(first)).success) {
    const all = (async function* () {
      yield first;
      yield* lines;
    })();
    return { ...(await verifyLog(entriesIn(all), { key, previous })), checked: 'export' };
  }
  for await (const line of lines)
    if ((first += `\n${line}`).length > MAX_RECEIPT_LENGTH) throw usageError(`${path} is too large for a receipt.`);
  const receipt = Receipt.safeParse(parseJson(first, path)).data;
  if (!receipt) throw usageError(`${path} is not a receipt. An export has one entry on each line.`);
  if (previous !== undefined) throw usageError('--checkpoint goes with an export or a server, not with a receipt.');
  return checkReceipt(receipt, key);
}

/**
 * Verifies an export or a receipt against `--key`. A key inside the file is never trusted, since it could be forged
 * too.
 */
export async function verifyFile(path: string, { key, checkpoint }: VerifyOptions): Promise<Verified> {
  if (key === undefined) throw usageError('Give the public key with --key. "capstan audit key" prints it.');
  const [trusted, previous] = [
    await readKey(key),
    checkpoint === undefined ? undefined : await readCheckpoint(checkpoint),
  ];
  try {
    return await verifyLines(path, linesOf(path === '-' ? process.stdin : createReadStream(path)), trusted, previous);
  } catch (error) {
    const code = systemCodeOf(error) ?? '';
    throw /^E[A-Z]+$/.test(code)
      ? usageError(`Cannot read ${path}: ${code === 'ENOENT' ? 'there is no such file' : messageOf(error)}.`)
      : error;
  }
}

interface Saved {
  verifierKey: string;
  note: string;
  /** The digest of the credential that the checkpoint was fetched with. */
  credential: string;
}

/**
 * Finds the file of the saved checkpoint. It is looked up by credential first, so that a server cannot pass off a
 * forged journal as a new one by naming another workspace.
 */
function savedFor(session: Session, workspace: string): { path: string; credential: string } {
  const { url, token, isLocal } = session.connection();
  const credential = hash('sha256', token);
  const folder = isLocal
    ? join(session.dataDirectory, 'checkpoints')
    : join(configDirectory(), 'checkpoints', encodeURIComponent(url));
  const own = (existsSync(folder) ? readdirSync(folder) : []).find(
    (name) => name.endsWith('.json') && readFileIfPresent(join(folder, name))?.includes(credential),
  );
  return { path: join(folder, own ?? `${encodeURIComponent(workspace)}.json`), credential };
}

/** Verifies the server's journal locally against the saved key and checkpoint, and saves the new ones on success. */
export async function verifyServer(session: Session, options: VerifyOptions): Promise<Verified> {
  const { audit } = session.client;
  const served = await audit.checkpoint();
  const { path, credential } = savedFor(session, served.workspace);
  const text = options.reset ? undefined : readFileIfPresent(path);
  const saved = text === undefined ? undefined : (parseJson(text, path) as Saved);
  const key = options.key === undefined ? (saved?.verifierKey ?? served.verifierKey) : await readKey(options.key);
  const witnessed = options.checkpoint === undefined ? undefined : await readCheckpoint(options.checkpoint);
  if (options.quick && !saved && !witnessed) throw usageError('--quick needs an earlier check, or --checkpoint.');

  const grows = async (previous: string): Promise<Verification> => {
    const from = checkpointIn(previous)?.size ?? 0;
    const { checkpoint, hashes } =
      from > served.size ? { checkpoint: served, hashes: [] } : await audit.consistency(from);
    return verifyGrowth(checkpoint, hashes, { key, previous });
  };
  session.progress.update(`Verifying ${served.size} entries`);
  const previous = saved?.note ?? witnessed;
  let result = await (options.quick && previous
    ? grows(previous)
    : verifyLog(entriesIn(linesOf(audit.export())), { key, previous }, served));
  if (result.ok && witnessed !== undefined && witnessed !== previous) {
    const { hashes } = await audit.consistency(Math.min(checkpointIn(witnessed)?.size ?? 0, result.size), result.size);
    const against = verifyGrowth({ ...served, note: result.note }, hashes, { key, previous: witnessed });
    if (!against.ok) result = against;
  }

  if (result.ok && result.size > 0)
    writePrivateFile(
      path,
      JSON.stringify({ verifierKey: result.verifierKey, note: result.note, credential } satisfies Saved),
    );
  if (!result.ok && options.key === undefined && key !== served.verifierKey)
    result.problem += ' If this is a new installation, use --reset.';
  return {
    ...result,
    checked: options.quick ? 'checkpoint' : 'journal',
    extendsSaved: result.ok && saved !== undefined,
  };
}
