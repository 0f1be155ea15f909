import { setFlagsFromString } from 'node:v8';
import { CapstanClient, type Connection } from '@capstan/client';
import { actionWith, Terminal } from '@capstan/terminal';
import { dataDirectoryOf, findServer } from './sign-in/find-server.js';
import { isStale } from './sign-in/saved.js';

/**
 * Stops V8 from optimising the HTTP parser of `fetch` after one response, which would delay the exit by a tenth of a
 * second.
 */
function deferWasmOptimisation(): void {
  setFlagsFromString('--wasm-tiering-budget=2000000000');
}

/** What one run of a command works with: the user's terminal, and a client for the server. */
export class Session extends Terminal {
  private connected: CapstanClient | undefined;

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
}

export const action = actionWith(Session);
