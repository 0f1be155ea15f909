import { setFlagsFromString } from 'node:v8';
import { CapstanClient, type Connection } from '@capstan/client';
import type { Command } from 'commander';
import { EXIT } from './failure.js';
import { Progress } from './output/progress.js';
import { dataDirectoryOf, findServer } from './sign-in/find-server.js';
import { isStale } from './sign-in/saved.js';

export interface GlobalOptions {
  json?: boolean;
  dataDir?: string;
}

/** Otherwise V8 optimises the HTTP parser of `fetch` after one answer, and the exit waits a tenth of a second for that. */
function deferWasmOptimisation(): void {
  setFlagsFromString('--wasm-tiering-budget=2000000000');
}

/** What one run of a command works with: the server, and the way to answer the user. */
export class Session {
  readonly progress: Progress;
  private connected: CapstanClient | undefined;

  constructor(readonly options: GlobalOptions) {
    this.progress = new Progress(!options.json);
  }

  get dataDirectory(): string {
    return dataDirectoryOf(this.options.dataDir);
  }

  get client(): CapstanClient {
    return (this.connected ??= new CapstanClient(this.connection()));
  }

  connection(): Connection & { isLocal: boolean } {
    deferWasmOptimisation();
    const server = findServer(this.options.dataDir);
    const currentToken = async (method: string, url: URL): Promise<string> => {
      if (server.token.startsWith('passport.'))
        return (await import('./sign-in/passport.js')).presentPassport(server.token, method, url);
      return isStale(server) ? (await import('./sign-in/oidc.js')).renewedToken(server.url) : server.token;
    };
    return { ...server, currentToken };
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
  handler: (session: Session, ...args: Args) => Promise<void> | void,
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
