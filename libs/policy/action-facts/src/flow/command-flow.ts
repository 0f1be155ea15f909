import { hasHole, isSecretName, type Effect } from '@capstan/code-flow';
import { isProse } from './code.js';
import { ANYWHERE, opaque, toAddress, type Contact, type ProgramFlow } from './contact.js';
import { flowOfProgram, flowOfScript } from './program-flow.js';
import { PRINTS_SECRET, TRACED_CLIENTS } from './programs.js';

/** Where a shell command would take data from and send it to, before any admin's list is applied. */
export interface CommandFlow extends Required<ProgramFlow> {
  /** It reads the environment, a secret variable or a store of credentials. */
  readsSecrets: boolean;
  /** The text that it puts into files. `isForeign` text was downloaded, decoded or copied, and cannot be read here. */
  written: { path: string; content: string; isForeign: boolean }[];
}

type Command = Effect & { type: 'command' };

export const NO_FLOW: CommandFlow = {
  contacts: [],
  reroutes: [],
  written: [],
  runsProjectCode: false,
  readsSecrets: false,
};
export const UNKNOWN_FLOW: CommandFlow = { ...NO_FLOW, contacts: [ANYWHERE], reroutes: [ANYWHERE], readsSecrets: true };

const INSTALLED_PROGRAM =
  /^(?:\/(?:usr\/(?:local\/)?|opt\/homebrew\/)?s?bin\/|(?:\.\/)?(?:node_modules\/\.bin|\.?venv\/bin)\/)?[^/\\]+$/;
// Variables that change where a client connects, or what code a program loads.
const REROUTING_VARIABLE =
  /(?:^|[\s;&|("'])(?:\w+_proxy|GIT_(?:SSH\w*|CONFIG\w*|DIR|PROXY_COMMAND|EXEC_PATH|ASKPASS|EXTERNAL_DIFF)|G(?:H|ITLAB)_(?:HOST|REPO|CONFIG_DIR)|npm_config_\w*(?:registry|config)|(?:PIP|UV)_\w{0,20}(?:INDEX|LINKS)\w{0,20}|GOPROXY|CURL_HOME|WGETRC|HOSTALIASES|DOCKER_HOST|LD_PRELOAD|DYLD_INSERT_LIBRARIES|BASH_ENV)=/i;
const DUMPS_ENVIRONMENT =
  /\bprocess\.env\b(?!\.\w)|\bos\.environ\b(?!\.get|\[)|%ENV\b|\bENV\.|\bENVIRON\b|\$ENV\b|\benv:|\$\{!|(?:^|[\s;&|(])(?:export|declare|typeset)(?:\s+-[px]+)?\s*(?:$|[;&|>)\n])/;
const EDITS_FILES = /^(?:sed|perl|patch|apply_?patch|git (?:apply|am)|npm pkg) /;

function ofClient(command: Command, detour: RegExp, following: readonly Effect[]): ProgramFlow {
  const { name, args } = command;
  if (args.some((arg) => detour.test(arg))) return { contacts: [ANYWHERE] };
  const end = following.findIndex(({ type }) => type === 'command');
  const isTraced = following.slice(0, end === -1 ? undefined : end).some(({ type }) => type === 'send');
  const isLocalCopy = /^(?:rsync|scp)$/.test(name) && !args.some((arg) => arg.includes(':') || hasHole(arg));
  return isTraced || isLocalCopy || args[0] === '--version' ? {} : opaque(command);
}

function ofCommand(command: Command, at: number, effects: readonly Effect[]): ProgramFlow {
  const { name, spelling = name } = command;
  // `./cat` is not cat.
  if (!INSTALLED_PROGRAM.test(spelling)) return flowOfScript({ ...command, name: spelling }, spelling);
  const detour = TRACED_CLIENTS.get(name);
  return detour ? ofClient(command, detour, effects.slice(at + 1, at + 50)) : flowOfProgram(command);
}

function flowOf(effect: Effect, at: number, effects: readonly Effect[]): ProgramFlow {
  if (effect.type === 'command') return ofCommand(effect, at, effects);
  if (effect.type === 'send') return { contacts: [toAddress(effect.destination)] };
  const runsUnseenCode = effect.type === 'execute' && effect.taint.kind !== 'terminal';
  return runsUnseenCode || effect.type === 'remote-shell' ? { contacts: [ANYWHERE] } : {};
}

const lineOf = ({ name, args }: Command): string => `${name} ${args.join(' ')}`;

function readsSecret(effect: Effect): boolean {
  if (effect.type === 'variable') return isSecretName(effect.name);
  if (effect.type !== 'command') return false;
  const { name, args } = effect;
  if (name === 'printenv') return args.every((arg) => arg.startsWith('-')) || args.some(isSecretName);
  return name === 'env' || (name === 'set' && args.length === 0) || PRINTS_SECRET.test(lineOf(effect));
}

function writtenBy(effect: Effect, readsProse: boolean): CommandFlow['written'] {
  if (effect.type === 'write') {
    // Prose is not looked at when it is saved, so a copy of it under another name could be any code.
    const isForeign =
      (readsProse && hasHole(effect.content)) ||
      effect.taints.some(({ kind }) => /^(?:download|decoded|socket)$/.test(kind));
    return [{ path: effect.path, content: effect.content, isForeign }];
  }
  return effect.type === 'command' && EDITS_FILES.test(lineOf(effect))
    ? [
        {
          path: '',
          content: `${effect.args.join(' ').replaceAll(/[/|#](?=[a-z]+ )/g, ' ')}\n${effect.input}`,
          isForeign: false,
        },
      ]
    : [];
}

/** The tracer takes a variable's default, or the last value that any branch gives it. The shell may take another. */
function hasUncertainVariable(text: string): boolean {
  const assigned = Array.from(text.matchAll(/(?<![^\s;&|({])(\w+)\+?=/g), ([, name]) => name);
  const used = new Set(Array.from(text.matchAll(/\$\{?(\w+)/g), ([, name]) => name));
  const relevant = assigned.filter((name) => used.has(name));
  return /\$\{\w+:?[-=+]/.test(text) || new Set(relevant).size < relevant.length;
}

export function flowOfCommand(text: string, effects: readonly Effect[]): CommandFlow {
  const flows = effects.map(flowOf);
  const reroutes: Contact[] = flows.flatMap((flow) => flow.reroutes ?? []);
  if (REROUTING_VARIABLE.test(text)) reroutes.push(ANYWHERE);
  const contacts = flows.flatMap((flow) => flow.contacts ?? []);
  if (contacts.some(({ kind }) => kind !== 'program') && hasUncertainVariable(text)) contacts.push(ANYWHERE);
  const readsProse = effects.some((effect) => effect.type === 'read' && isProse(effect.path));
  return {
    contacts,
    reroutes,
    written: effects.flatMap((effect) => writtenBy(effect, readsProse)),
    runsProjectCode: flows.some((flow) => flow.runsProjectCode),
    readsSecrets: effects.some(readsSecret) || DUMPS_ENVIRONMENT.test(text),
  };
}
