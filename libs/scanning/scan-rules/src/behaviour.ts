import { hasHole, hostOf, isCredentialStore, isDotenv, isLoopback, readable } from '@capstan/code-flow';
import { behaviourFrom, type Behaviour } from '@capstan/scan-report';
import { maskSecrets } from '@capstan/secrets';
import { extrasOf, listOf, membersOf } from '@capstan/server-json';
import { printable } from '@capstan/text';
import type { Declaration, Subject } from './subject/regions.js';

const MAX_ITEM_LENGTH = 200;
const BUILT_IN =
  /^(?:echo|printf|cd|exit|return|set|shift|true|false|test|local|export|unset|pwd|break|continue|wait|trap|then|else|fi|do|done)$/;
const SHELL_VARIABLE = /^(?:PWD|OLDPWD|RANDOM|SECONDS|LINENO|OPTARG|OPTIND|REPLY|PIPESTATUS|FUNCNAME|BASH\w*)$/;

type Found = Record<keyof Behaviour, Set<string>>;

/** Adds the hosts, paths, packages and variables that an MCP server's entry declares. */
function addDeclared(found: Found, { value, region }: Declaration): void {
  const members = membersOf(value);
  const configured = Object.values(membersOf(members.mcpServers));
  const isServer = region.file.endsWith('server.json');
  const { network, read, write } = membersOf(isServer ? extrasOf(members).permissions : undefined);
  const addresses = [...(isServer ? listOf(members.remotes) : []), ...configured].map(
    (remote) => membersOf(remote).url,
  );
  for (const address of [...addresses, ...listOf(membersOf(membersOf(network).outbound).allow_host)])
    if (typeof address === 'string') found.hosts.add(hostOf(address.replace(/^\./, '')) ?? '');
  for (const path of [...listOf(read), ...listOf(write)]) found.paths.add(String(path));
  for (const { identifier, environmentVariables } of isServer ? listOf(members.packages).map(membersOf) : []) {
    // A new tag of the same image is a new version, not new behaviour.
    found.commands.add(String(identifier).replace(/(?<=.)(?:@sha256.*|:[^/]*)$/, ''));
    for (const variable of listOf(environmentVariables)) found.variables.add(String(membersOf(variable).name));
  }
}

/** What the capability's code, and the commands in its text, would touch. Quoted examples do not count. */
export function behaviourOf({ effects, declarations }: Subject): Behaviour {
  const found: Found = { hosts: new Set(), commands: new Set(), paths: new Set(), variables: new Set() };
  for (const effect of effects.filter(({ location }) => location.script.activation !== 'quoted')) {
    if (effect.type === 'command' && effect.location.script.isImplied) continue;
    if (effect.type === 'send') found.hosts.add(hostOf(effect.destination) ?? '');
    else if (effect.type === 'command' && /^[a-z][\w.+-]*$/.test(effect.name) && !BUILT_IN.test(effect.name))
      found.commands.add(effect.name);
    else if (effect.type === 'variable' && /^[A-Z][A-Z\d_]+$/.test(effect.name) && !SHELL_VARIABLE.test(effect.name))
      found.variables.add(effect.name);
    else if (effect.type === 'read') {
      // Every tool reads the project's files, so list only paths outside it and those that hold secrets.
      const isOutside = /^(?:~|\/(?!tmp\/|dev\/))/.test(effect.path) && !hasHole(effect.path.slice(0, 4));
      if (isOutside || isCredentialStore(effect.path) || isDotenv(effect.path)) found.paths.add(readable(effect.path));
    }
  }
  for (const declaration of declarations) addDeclared(found, declaration);
  for (const host of found.hosts) if (isLoopback(host)) found.hosts.delete(host);
  return behaviourFrom((aspect) =>
    [
      ...new Set(
        Array.from(found[aspect], (item) => printable(maskSecrets(item)).slice(0, MAX_ITEM_LENGTH).toWellFormed()),
      ),
    ]
      .filter(Boolean)
      .sort(),
  );
}
