import { CapstanError } from '@capstan/errors';
import { parseRemote } from '@capstan/git-url';
import type { Response } from '@capstan/outbound';
import type { FetchContext } from '../adapter.js';
import { accessTo, basicAuthorization } from './access.js';
import { runGit } from './command.js';

const REFS_PATH = '/info/refs?service=git-upload-pack';

/** Makes git's first request with our own HTTP client, which checks addresses and redirects. */
export function askForRefs(location: string, context: FetchContext): Promise<Response> {
  const authorization = basicAuthorization(new URL(location).hostname, context);
  return context.http.send(location.replace(/\/+$/, '') + REFS_PATH, {
    headers: authorization ? { authorization } : {},
  });
}

/** Where a repository has moved. A redirect to anything else, such as a login page, is reported as what it is. */
async function redirectOf(location: string, context: FetchContext): Promise<string> {
  const response = await askForRefs(location, context);
  await context.http.check(response);
  if (!response.url.endsWith(REFS_PATH))
    throw new CapstanError('source_failed', 'The URL does not lead to a git repository.');
  return response.url.slice(0, -REFS_PATH.length);
}

/** Runs a git command that talks to the source; `argsFor` puts the remote's URL in its place. */
export async function runRemoteGit(
  location: string,
  argsFor: (url: string) => string[],
  context: FetchContext,
): Promise<Buffer> {
  const isHttp = /^https?:/.test(location);
  const run = async (url: string): Promise<Buffer> =>
    runGit(
      argsFor(url),
      context,
      await accessTo(parseRemote(url), isHttp ? new URL(location).origin : undefined, context),
    );
  try {
    return await run(location);
  } catch (error) {
    const mayHaveMoved =
      isHttp &&
      error instanceof CapstanError &&
      /returned error: 30\d|not valid: |invalid server response/.test(error.message);
    if (!mayHaveMoved) throw error;
    return run(await redirectOf(location, context));
  }
}
