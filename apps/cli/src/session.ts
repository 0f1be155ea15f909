import { resolve } from 'node:path';
import { CapstanClient, type Connection } from '@capstan/client';
import { CapstanError } from '@capstan/errors';
import { defaultDataDirectory, readLocalServer } from '@capstan/locations';
import type { Command } from 'commander';
import { EXIT, usageError } from './failure.js';
import { Progress } from './output/progress.js';

export interface GlobalOptions {
  json?: boolean;
  dataDir?: string;
}

/** What one run of a command works with: the server, and the way to answer the user. */
export class Session {
  readonly progress: Progress;
  private connected: CapstanClient | undefined;

  constructor(readonly options: GlobalOptions) {
    this.progress = new Progress(!options.json);
  }

  get dataDirectory(): string {
    return this.options.dataDir ? resolve(this.options.dataDir) : defaultDataDirectory();
  }

  get client(): CapstanClient {
    return (this.connected ??= new CapstanClient(this.connection()));
  }

  connection(): Connection & { isLocal: boolean } {
    const url = process.env.CAPSTAN_URL?.trim().replace(/\/+$/, '');
    const token = process.env.CAPSTAN_TOKEN?.trim();
    if (url && !(/^https?:\/\//.test(url) && URL.canParse(url)))
      throw usageError('CAPSTAN_URL must be an http:// or https:// URL.');
    if (token && !/^[\x21-\x7e]+$/.test(token)) throw usageError('CAPSTAN_TOKEN holds characters that no key has.');
    if (url && token) return { url, token, isLocal: false };

    const local = readLocalServer(this.dataDirectory);
    // The local admin key goes to the local server only.
    if (url && url !== local?.url) throw new CapstanError('unauthenticated', `Set CAPSTAN_TOKEN to a key for ${url}.`);
    if (!local) {
      throw new CapstanError(
        'unavailable',
        `No server runs on ${this.dataDirectory}. Start one with "capstan up", or set CAPSTAN_URL and CAPSTAN_TOKEN.`,
      );
    }
    return { url: local.url, token: token?.length ? token : local.token, isLocal: true };
  }

  /** Prints a result as JSON, or as the lines that `describe` makes of it. */
  print<Result>(result: Result, describe: (result: Result) => string | string[]): void {
    this.progress.clear();
    const text = this.options.json ? JSON.stringify(result) : [describe(result)].flat().join('\n');
    process.stdout.write(`${text}\n`);
  }

  /** Ends with exit code 1: the command worked, and the answer is no. */
  refuse(): void {
    process.exitCode = EXIT.refused;
  }
}

/** Adapts a handler to commander: it gets the session, then the arguments, then the options. */
export function action<Args extends unknown[]>(
  handler: (session: Session, ...args: Args) => Promise<void>,
): (this: Command, ...args: Args) => Promise<void> {
  return async function (...args) {
    const session = new Session(this.optsWithGlobals<GlobalOptions>());
    try {
      await handler(session, ...args);
    } finally {
      session.progress.clear();
    }
  };
}
