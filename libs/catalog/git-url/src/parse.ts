import { CapstanError } from '@capstan/errors';
import { checkRef, checkSubpath, parseRemote, SCP_STYLE, type Remote } from './remote.js';

export interface GitLocation {
  remote: Remote;
  /** From a web URL this is only the first segment of a branch with slashes; the rest begins `path`. */
  ref?: string | undefined;
  path?: string | undefined;
  /** The one capability to look for. */
  name?: string | undefined;
}

interface Parts {
  address: string;
  ref?: string | undefined;
  path?: string | undefined;
  name?: string | undefined;
}

const FORGES = new Map([
  ['github', 'github.com'],
  ['gitlab', 'gitlab.com'],
  ['bitbucket', 'bitbucket.org'],
]);
const FORGE_URL =
  /^(https?:\/\/)?(www\.)?(github\.com|gitlab\.com|bitbucket\.org|raw\.githubusercontent\.com|skills\.sh)\//i;
const SHORTHAND = /^(?:(github|gitlab|bitbucket):)?([\w][\w-]*(?:\/[\w.-]+)+)\/?(?=$|[:@#])/;
// How GitLab, GitHub and Gitea show a folder or a file of a repository.
const WEB_VIEW =
  /^(\/.+?)\/-\/(?:tree|blob|raw)\/(.+)$|^(\/[^/]+\/[^/]+)\/(?:tree|blob|raw|commit|releases\/tag|src\/(?:branch|tag|commit))\/(.+)$/;
const DOWNLOAD = /\/(archive|releases\/download)\/.*\.(zip|tar|tgz|gz)$/;

export const looksLikeForge = (location: string): boolean => FORGE_URL.test(location);

/** Whether a location can only be git. An unmarked https URL may be git too, which takes a request to find out. */
export function looksLikeGit(location: string): boolean {
  if (DOWNLOAD.test(location)) return false;
  if (/^https?:/i.test(location))
    return (
      FORGE_URL.test(location) ||
      /\.git\/?($|[:@#])|::|\/(tree|blob)\/|\/-\/raw\//.test(location.replace(/^[^/]*\/\/[^/]*/, ''))
    );
  return (
    FORGE_URL.test(location) ||
    SHORTHAND.test(location) ||
    SCP_STYLE.test(location) ||
    /^[a-z][\w+.-]*(:\/\/|::)|\.git\/?($|[:@#])/i.test(location)
  );
}

/** Takes `#ref`, `::path`, `@name` and `:tag` off the end. Before the repository's path, `:` and `@` mean other things. */
function splitSuffixes(location: string): Parts {
  const [, authority = '', tail = ''] =
    /^([a-z][\w+.-]*:\/\/[^/]*|(?:github|gitlab|bitbucket):|[^/:]+[.@][^/:]*:(?!:)|)(.*)$/is.exec(location) ?? [];
  const [beforeHash = '', ref] = tail.split(/#(.*)/s);
  const [beforePath = '', path] = beforeHash.split(/::(.*)/s);
  const [, repository = '', suffixes = ''] =
    /^(.*\/[^/:@]*|[^/:@]*)([:@].*)?$/s.exec(
      beforePath.replace(/([:@][^:@]*)$/, (suffix) =>
        /^:|^@[^/]*$/.test(suffix) ? suffix.replaceAll('/', '\0') : suffix,
      ),
    ) ?? [];
  const [subpath, tagAfterPath] = path?.split(/:(.*)/s) ?? [];
  const tag = /:([^@]+)/.exec(suffixes)?.[1]?.replaceAll('\0', '/');
  return {
    address: authority + repository,
    ref: ref ?? tag ?? tagAfterPath,
    path: subpath,
    name: /@([^:]+)/.exec(suffixes)?.[1],
  };
}

function expandShorthand(address: string): Parts | undefined {
  const [, forge = 'github', path] = SHORTHAND.exec(address) ?? [];
  if (path === undefined) return undefined;
  // Only GitLab nests groups. Elsewhere, what follows the repository is a folder in it.
  const segments = path.split('/');
  const depth = forge === 'gitlab' ? segments.length : 2;
  return {
    address: `https://${FORGES.get(forge) ?? ''}/${segments.slice(0, depth).join('/')}`,
    path: segments.slice(depth).join('/'),
  };
}

function refAndPath(text: string): Pick<Parts, 'ref' | 'path'> {
  const [ref, ...path] = decodeURIComponent(text)
    .replace(/^refs\/(heads|tags)\//, '')
    .split('/');
  return { ref: ref === 'HEAD' ? undefined : ref, path: path.join('/') };
}

function fromWebUrl(address: string): Parts {
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) return { address };
  const url = new URL(address);
  if (url.username || url.password) return { address };
  const host = url.host.replace(/^www\./, '');
  const [owner = '', repository = '', ...rest] = url.pathname.split('/').filter(Boolean);
  const onGitHub = `https://github.com/${owner}/${repository}`;
  if (host === 'skills.sh') return { address: onGitHub, name: rest[0] && decodeURIComponent(rest[0]) };
  if (host === 'raw.githubusercontent.com') return { address: onGitHub, ...refAndPath(rest.join('/')) };

  const [, inGitLab, gitLabView, elsewhere, view] =
    WEB_VIEW.exec(url.pathname) ??
    (host === 'bitbucket.org' ? /^()()(\/[^/]+\/[^/]+)\/src\/(.+)$/.exec(url.pathname) : null) ??
    [];
  const origin = FORGE_URL.test(address) ? `https://${host}` : url.origin;
  const path = [inGitLab, elsewhere, url.pathname.replace(/\/+$/, '')].find(Boolean) ?? '';
  return { address: origin + path, ...refAndPath([gitLabView, view].find(Boolean) ?? 'HEAD') };
}

/** Strips a manifest's name from a path, since a link to a manifest means the folder that it describes. */
function describedBy(path: string): string {
  return path.replace(
    /(^|\/)((\.([\w]+-)?plugin|\.github\/plugin)\/)?(skill\.md|plugin\.json|marketplace\.json|capability\.toml)$/i,
    '',
  );
}

/** Reads a repository's location as people paste it. No request is made. */
export function parseGitLocation(location: string): GitLocation {
  const isWebView =
    /\/(tree|blob|raw)\/|raw\.githubusercontent\.com/.test(location) && /^(https?:\/\/|[\w-]+\.)/i.test(location);
  // On a web page, `#` starts a line number or a heading.
  const given = isWebView
    ? { address: location.replace(/[?#].*/s, '') }
    : splitSuffixes(location.replace(/^git\+(?=\w+:\/\/)/, '').replace(/#readme$/, ''));
  const hasHostOnly = /^[\w-]+(\.[\w-]+)+(:\d+)?\//.test(given.address);
  let inner: Parts;
  try {
    inner = expandShorthand(given.address) ?? fromWebUrl(hasHostOnly ? `https://${given.address}` : given.address);
  } catch {
    throw new CapstanError('invalid_request', 'The URL has a broken % escape.');
  }

  const remote = parseRemote(inner.address);
  if (FORGE_URL.test(remote.url) && remote.path.split('/').filter(Boolean).length < 2)
    throw new CapstanError('invalid_request', 'The location names no repository: expected owner/repo.');
  const ref = given.ref ?? inner.ref;
  const path = describedBy(checkSubpath([inner.path, given.path].filter(Boolean).join('/')));
  return { remote, ref: ref ? checkRef(ref) : undefined, path: path || undefined, name: given.name ?? inner.name };
}
