import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { namespaceOfRepository } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import type { Described } from '../adapter.js';

export const GIT_PROTOCOLS = ['https', 'http', 'ssh', 'git', 'file'];

// As in git@host:owner/repo.git. A leading dash would be an option to ssh.
const SCP_STYLE = /^(?:[\w][\w.-]*@([a-z0-9][a-z0-9.-]*)|([a-z0-9][a-z0-9-]*(?:\.[a-z0-9-]+)+)):(?![:-]|\/\/)(\S+)$/i;

const invalid = (message: string): CapstanError => new CapstanError('invalid_request', message);

export function looksLikeGit(location: string): boolean {
  return /^[a-z][a-z0-9+.-]*(:\/\/|::)/i.test(location) || SCP_STYLE.test(location) || /\.git\/?$/.test(location);
}

export function describeGitLocation(location: string): Described {
  if (isAbsolute(location)) return { location: pathToFileURL(location).href, isLocal: true };

  const [, hostAfterUser, bareHost, path] = SCP_STYLE.exec(location) ?? [];
  if (path !== undefined)
    return { location, namespace: namespaceOfRepository(hostAfterUser ?? bareHost ?? '', path), isLocal: false };

  const url = URL.canParse(location) && location.includes('://') ? new URL(location) : undefined;
  const protocol = url?.protocol.slice(0, -1) ?? '';
  // Other transports, such as ext::, run commands.
  if (!url || !GIT_PROTOCOLS.includes(protocol))
    throw invalid(`A git URL must use one of: ${GIT_PROTOCOLS.join(', ')}.`);
  if (url.password || (url.username && protocol !== 'ssh')) {
    throw invalid(
      "A URL with credentials would show in logs. Give them to git's credential helper on the sync workers instead.",
    );
  }
  if ([url.hostname, url.username].some((part) => /^(-|%2d)/i.test(part)))
    throw invalid('A host or user name cannot begin with a dash.');
  if (url.hash || url.search)
    throw invalid('Give the repository\'s URL without "#" or "?", and a branch, tag or commit as the ref.');
  return {
    location: url.href,
    namespace: namespaceOfRepository(url.hostname, url.pathname),
    isLocal: protocol === 'file',
  };
}

export function checkRef(ref: string): void {
  if (/^[-/.+]|[\s~^:?*[\\]|\.\.|@\{/.test(ref)) throw invalid(`"${ref}" is not a branch, tag or commit.`);
}
