import type { ModelProvider } from '@capstan/api';
import { shellWord } from '@capstan/text';
import type { Forbidden } from './deny-patterns.js';

export type Platform = 'linux' | 'macos';

/** What an organisation's machines are to be held to. */
export interface Rollout {
  /** The server, as those machines reach it. */
  url: string;
  /** `name` is that of the MCP entry which `capstan add` writes for the gateway. */
  gateways: { name: string; url: string }[];
  /** MCP clients sign in to a gateway in the browser, and need no token in a variable. */
  hasOAuth?: boolean | undefined;
  /** The URL of each registry. */
  registries: string[];
}

/** One change to an admin-level JSON or TOML file, whose path is absolute or relative to the harness's folder. */
export type ManagedSetting = { file: string; key: string[] } & (
  | { value: unknown }
  /** Leaves a value that the admin has set, which may be stricter. */
  | { unlessSet: unknown }
  /** Adds to a list. */
  | { items: unknown[] }
);

export interface ProxyRollout {
  /** At most one for each provider. */
  proxies: [ManagedProxy, ...ManagedProxy[]];
  /** The command that prints the user's Capstan credential. */
  keyHelper: string[];
  folder: string;
}

export interface ManagedProxy {
  provider: ModelProvider;
  url: string;
}

/** How a harness is pointed at a model proxy. */
export interface ProxyLayout {
  /** The APIs that it speaks, the preferred one first. */
  providers: ModelProvider[];
  settings?(rollout: ProxyRollout): ManagedSetting[];
  /** Files that are wholly Capstan's, by absolute path. */
  files?(rollout: ProxyRollout): { path: string; text: string }[];
  /** What the user must do, and what these settings cannot enforce. */
  limits: string;
}

/** A harness's admin-level settings, which its user cannot edit. */
export interface ManagedLayout {
  folder: Record<Platform, string>;
  /** The file for the hook's entries, or its plugin. */
  hookFile: string;
  /** Keeps the hook on, and other marketplaces and MCP servers out. */
  settings?(rollout: Rollout, folder: string): ManagedSetting[];
  /** The harness's own rules for a pattern, one of `all`. None where they would deny more than policy does. */
  denyRules?(forbidden: Forbidden, all: Forbidden[]): ManagedSetting[];
  sandbox?: {
    /** The first one turns it on. */
    settings: [ManagedSetting, ...ManagedSetting[]];
    /** The programs that it needs on Linux, and what the harness does without them. */
    needs?: { programs: string[]; otherwise: string };
    /** True if the deny rules for files are part of the sandbox. */
    holdsFileRules?: boolean;
  };
  modelProxy?: ProxyLayout;
  /** What these settings cannot enforce. */
  limits: string;
}

export const commandLine = (words: string[]): string => words.map(shellWord).join(' ');

/** Sets variables in every login shell, for a harness that has no setting for them. */
export const loginScript = (id: string, variables: Record<string, string>): { path: string; text: string } => ({
  path: `/etc/profile.d/capstan-${id}.sh`,
  text: [
    '# Written by "capstan hooks install --managed".\n',
    ...Object.entries(variables).map(([name, value]) => `export ${name}=${shellWord(value)}\n`),
  ].join(''),
});

export const gatewayPatterns = ({ url, gateways }: Rollout): { serverUrl: string }[] =>
  [`${url}/mcp/*`, ...gateways.map((each) => each.url).filter((each) => !each.startsWith(`${url}/mcp/`))].map(
    (serverUrl) => ({ serverUrl }),
  );

export const gitMarketplaces = ({ registries }: Rollout): { source: 'git'; url: string }[] =>
  registries.map((url) => ({ source: 'git', url: `${url}/marketplace.git` }));
