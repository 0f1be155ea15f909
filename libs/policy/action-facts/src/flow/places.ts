// An admin's lists of hosts, tools and programs, as tests.
import { hasHole, isLoopback } from '@capstan/code-flow';
import { wildcardMatcher } from '@capstan/text';
import type { Contact } from './contact.js';

export interface PlaceList {
  hosts?: string[] | undefined;
  servers?: string[] | undefined;
  tools?: string[] | undefined;
  remotes?: string[] | undefined;
  programs?: string[] | undefined;
}

interface Address {
  host: string;
  port: string;
  /** Undefined if it could lead anywhere on the host. */
  path: string | undefined;
}

// Clients disagree about where a host ends if a backslash or a second `@` comes before the path.
const ADDRESS =
  /^(?:[a-z][a-z\d+.-]*:\/\/)?(?:[\w.%:+~-]*@)?([\w.*-]+|\[[\da-f:]+\])(?::(\d+)(?=[/?#]|$))?([/?#:].*)?$/is;

/** Reads a URL, `host:port` or `user@host:path`. Undefined unless the host is plain to see. */
function addressOf(text: string): Address | undefined {
  const [, host, port = '', rest = ''] = ADDRESS.exec(text.trim()) ?? [];
  if (host === undefined || (rest.startsWith(':') && (text.includes('://') || /^[^/]*[@$]/.test(rest))))
    return undefined;
  const given = rest.replace(/[?#].*/s, '').replace(/^[:/]+/, '');
  const isPlain = !hasHole(given) && !/[\\{[\s]|%(?:2f|5c|25)|\.;/i.test(given);
  const path = isPlain ? new URL(`http://host/${given}`).pathname.replace(/(?:\.git)?\/?$/, '') : undefined;
  return { host: host.toLowerCase().replace(/^\[|\]$|\.$/g, ''), port, path: path?.toLowerCase() };
}

export function isOnThisMachine({ kind, name }: Contact): boolean {
  return kind === 'address' && isLoopback(addressOf(name)?.host ?? '');
}

function addressMatcher(pattern: string): (address: Address) => boolean {
  const { host = '', port = '', path = '' } = addressOf(pattern) ?? {};
  const [isHost, isUnder] = [wildcardMatcher(host), wildcardMatcher(`${path.replace(/\/\*+$/, '')}/*`)];
  const isWholeHost = /^(?:\/\*+)?$/.test(path);
  return (address) =>
    isHost(address.host) &&
    (port === '' || port === address.port) &&
    (isWholeHost || (address.path !== undefined && isUnder(`${address.path}/`)));
}

function matcherOf(patterns: string[] = []): (name: string) => boolean {
  const matchers = patterns.map((pattern) => wildcardMatcher(pattern.toLowerCase()));
  return (name) => matchers.length > 0 && matchers.some((matches) => matches(name.toLowerCase()));
}

export class Places {
  private readonly hosts: ((address: Address) => boolean)[];
  private readonly isServer: (name: string) => boolean;
  private readonly isTool: (name: string) => boolean;
  private readonly isRemote: (name: string) => boolean;
  private readonly isProgram: (line: string) => boolean;
  private readonly namesTools: boolean;

  constructor({ hosts = [], servers = [], tools = [], remotes, programs = [] }: PlaceList = {}) {
    this.hosts = hosts.map(addressMatcher);
    this.isServer = matcherOf(servers);
    this.isTool = matcherOf(tools);
    this.isRemote = matcherOf(remotes);
    this.isProgram = matcherOf(programs.flatMap((program) => [program, `${program} *`]));
    this.namesTools = servers.length + tools.length > 0;
  }

  has({ kind, name }: Contact): boolean {
    if (kind !== 'address') return kind === 'remote' ? this.isRemote(name) : this.isProgram(name);
    const address = this.hosts.length > 0 ? addressOf(name) : undefined;
    return address !== undefined && this.hosts.some((matches) => matches(address));
  }

  /** `servers` has each name of the tool's MCP server. */
  hasTool(tool: string, servers: readonly string[]): boolean {
    return (
      this.namesTools &&
      (this.isTool(tool) || servers.some((server) => this.isServer(server) || this.isTool(`${server}/${tool}`)))
    );
  }
}
