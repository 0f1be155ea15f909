import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { Source, SyncRun } from '@capstan/api';
import { collect, settle, type CapstanClient, type Settled } from '@capstan/client';
import { messageOf } from '@capstan/errors';
import { describeSync, toLocation, usageError, type Terminal } from '@capstan/terminal';

// A source that was synced before already has entries to serve, so a slow check of it must not delay the start.
const RESYNC_WAIT_MS = 3000;

export interface WantedSource {
  location: string;
  name: string | undefined;
  /** The location as the server will store it. */
  stored: Pick<Source, 'location' | 'ref' | 'path' | 'select'>;
}

/** Parses and checks a `--source` location, so that a mistake is reported before the server starts. */
export async function wantedSource(given: string, name?: string): Promise<WantedSource> {
  const { describeSource } = await import('@capstan/sync-service');
  const location = toLocation(given);
  if (!existsSync(location) && (isAbsolute(location) || !/[/:]/.test(location)) && !location.includes('.git'))
    throw usageError(`${given} does not exist.`);
  return { location, name, stored: describeSource({ location }) };
}

function isAt(source: Source, { stored }: WantedSource): boolean {
  return (['location', 'ref', 'path', 'select'] as const).every((key) => source[key] === stored[key]);
}

function freeName({ stored: { location, select }, name }: WantedSource, taken: readonly Source[]): string {
  const last =
    select ??
    location
      .replace(/(\/?\.git)?\/*$/, '')
      .split(/[/:]/)
      .at(-1) ??
    '';
  const stem =
    name ??
    (last
      .replace(/[^\w.+-]+/g, '-')
      .replace(/^[^A-Za-z0-9]+/, '')
      .slice(0, 55) ||
      'source');
  let candidate = stem;
  for (let number = 2; taken.some((source) => source.name === candidate); number++) candidate = `${stem}-${number}`;
  return candidate;
}

async function begin(
  client: CapstanClient,
  wanted: WantedSource,
): Promise<{ run: SyncRun | undefined; hasEntries: boolean }> {
  const sources = await collect(client.sources());
  const known = sources.find((source) => isAt(source, wanted));
  if (!known)
    return {
      run: (await client.addSource({ name: freeName(wanted, sources), location: wanted.location })).lastRun,
      hasEntries: false,
    };
  const { counts } = await client.catalogSummary(known.name);
  return { run: await client.syncSource(known.name), hasEntries: counts.pending === 0 && counts.admitted > 0 };
}

/** Adds or syncs the sources named on the command line and waits for them. A source that fails does not stop the server. */
export async function syncAtStart(
  terminal: Terminal,
  client: CapstanClient,
  wanted: WantedSource[],
  stopping: AbortSignal,
): Promise<Settled[]> {
  const begun = [];
  for (const source of wanted) {
    try {
      begun.push(await begin(client, source));
    } catch (error) {
      stopping.throwIfAborted();
      terminal.progress.say(`A source could not be synced. ${messageOf(error)}`);
    }
  }

  const resyncTimeout = AbortSignal.timeout(RESYNC_WAIT_MS);
  const settled: Settled[] = [];
  for (const { run, hasEntries } of begun) {
    if (!run) continue;
    try {
      const onProgress = (message: string): void => terminal.progress.update(`${run.source}: ${message}`);
      const result = await settle(client, run, { onProgress, signal: hasEntries ? resyncTimeout : undefined });
      if (terminal.options.json && result.run.status === 'failed')
        terminal.progress.say(describeSync(result).join(' '));
      settled.push(result);
    } catch (error) {
      stopping.throwIfAborted();
      terminal.progress.say(
        `Source ${run.source} is still syncing${error === resyncTimeout.reason ? '.' : `: ${messageOf(error)}`}`,
      );
    }
  }
  return settled;
}
