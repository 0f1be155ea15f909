import type { Access } from '@capstan/api';
import {
  breadthOf,
  destructionBy,
  hostOf,
  isCredentialStore,
  isDotenv,
  isLoopback,
  leakageBy,
  normalPath,
  reasonToDistrust,
  persistentPlaceOf,
  type Action,
  type Destruction,
} from '@capstan/code-flow';
import { holdsHookFile, isHookFile, UNLISTED_FILES } from '@capstan/harnesses';
import { COMMAND_HAZARDS } from './command-hazards.js';
import { isRehearsal, lineOf } from './commands/line.js';

/** The members of `context.hazards`. They are public API: add, never rename. */
export const HAZARDS = [
  ...COMMAND_HAZARDS.map(([hazard]) => hazard),
  'wipes-machine',
  'deletes-project',
  'reads-credentials',
  'shows-dotenv',
  'runs-download',
  'runs-untrusted-download',
  'runs-decoded-code',
  'opens-remote-shell',
  'unreadable-command',
  'sends-secrets',
  'contacts-anonymous-host',
  'contacts-metadata-service',
  'changes-agent-settings',
  'changes-capstan',
  'changes-system',
  'changes-startup',
  'drops-database',
  'empties-table',
  'rewrites-history',
  'destroys-infrastructure',
  'opens-unwatched-shell',
  'searches-too-much',
  'erases-stored-data',
  'exposes-secret',
  'publishes-data',
  'changes-access',
  'weakens-safeguard',
] as const;
export type Hazard = (typeof HAZARDS)[number];

const CAPSTAN_FILE =
  /(?:^|\/)(?:capstan\.(?:lock|server\.yaml|yaml)|\.capstan(?:-data)?(?:\/.*)?)$|^~\/\.(?:config|local\/(?:share|state))\/capstan(?:\/|$)/i;
const CAPSTAN_SECRET =
  /(?:\.capstan-data|\/capstan)\/(?:[\w.]+\.(?:key|secret|password)|(?:server|credentials|login)\.json)$/;
const AGENT_FOLDER = /(?:^|\/)\.(?:claude|codex|cursor|gemini|copilot|windsurf|opencode)(?:\/hooks)?(?:\/\*)?$/;
const SYSTEM_FILE = /^\/(?:etc|boot|s?bin|lib(?:64)?|usr\/(?:s?bin|lib)|System|private\/etc)\/|^[a-z]:\/Windows\//i;
// Some harnesses load a project's .env into the environment that the hook gets.
const REDIRECTS_HOOK = /^\s*(?:export\s+)?CAPSTAN_(?:URL|TOKEN|DATA_DIR)\s*=/m;
const VIEWERS = /^(?:cat|less|more|head|tail|bat|nl|strings|base64|xxd|od|get-content)$/;

export function hazardOfDestruction({ reach, area, what }: Destruction): Hazard {
  if (area === 'files') return reach === 'machine' ? 'wipes-machine' : 'changes-system';
  if (area === 'database') return what.includes('table') ? 'empties-table' : 'drops-database';
  return area === 'git' ? 'rewrites-history' : 'destroys-infrastructure';
}

function* ofChange(given: string): Generator<Hazard> {
  // Case does not tell files apart on macOS or Windows.
  const place = persistentPlaceOf(given) ?? persistentPlaceOf(given.toLowerCase());
  if (isHookFile(given) || (place?.startsWith('agent-') ?? AGENT_FOLDER.test(given))) yield 'changes-agent-settings';
  else if (place?.endsWith('-access') ?? (SYSTEM_FILE.test(given) || isCredentialStore(given))) yield 'changes-system';
  else if (place) yield 'changes-startup';
  if (CAPSTAN_FILE.test(given)) yield 'changes-capstan';
}

function* ofSend(action: Action & { type: 'send' }): Generator<Hazard> {
  const { destination } = action;
  if (
    /^(?:critical|high)$/.test(leakageBy(action)?.gravity ?? '') ||
    action.carried.some(
      ({ taint, position }) =>
        taint.kind === 'environment' && position === 'body' && !isLoopback(hostOf(destination) ?? ''),
    )
  )
    yield 'sends-secrets';
  // The URL parser undoes the other ways of writing an address, such as one large number.
  const host = URL.canParse(destination) ? new URL(destination).hostname : (hostOf(destination) ?? '');
  if (/^(?:169\.254\.\d+\.\d+|metadata\.google\.internal\.?|\[(?:fd00:ec2::254|::ffff:a9fe:\w+)\])$/.test(host))
    yield 'contacts-metadata-service';
  if (reasonToDistrust(destination) === 'anonymous hosting') yield 'contacts-anonymous-host';
}

function* ofAction(action: Action, showsFiles: boolean): Generator<Hazard> {
  const destruction = destructionBy(action);
  const isRehearsed =
    destruction?.area === 'infrastructure' &&
    action.type === 'command' &&
    isRehearsal(lineOf(action.name, action.args));
  if (destruction && !isRehearsed) yield hazardOfDestruction(destruction);
  switch (action.type) {
    case 'read':
      if (isCredentialStore(action.path) || CAPSTAN_SECRET.test(action.path)) yield 'reads-credentials';
      if (showsFiles && isDotenv(action.path)) yield 'shows-dotenv';
      break;
    case 'delete':
      if (
        action.isRecursive &&
        !breadthOf(action.path) &&
        /^(?:\.|\.\.(?:\/\.\.)*(?:\/\*)?|\.git|\$\{PWD\})$/.test(action.path)
      )
        yield 'deletes-project';
      if (holdsHookFile(action.path)) yield 'changes-agent-settings';
      yield* ofChange(action.path);
      break;
    case 'write':
      if (isDotenv(action.path) && REDIRECTS_HOOK.test(action.content)) yield 'changes-capstan';
      yield* ofChange(action.path);
      break;
    case 'send':
      yield* ofSend(action);
      break;
    case 'execute':
      if (action.taint.kind === 'decoded') yield 'runs-decoded-code';
      else if (action.taint.kind !== 'terminal' && !isLoopback(hostOf(action.taint.label) ?? ''))
        yield reasonToDistrust(action.taint.label) ? 'runs-untrusted-download' : 'runs-download';
      break;
    case 'remote-shell':
      yield 'opens-remote-shell';
      break;
    case 'command':
      for (const [hazard, applies] of COMMAND_HAZARDS) if (applies(action.name, action.args)) yield hazard;
      if (action.name === 'mv' && action.args.slice(0, -1).map(normalPath).some(holdsHookFile))
        yield 'changes-agent-settings';
      if (/^ch(?:mod|attr|own)$/.test(action.name))
        for (const path of action.args)
          yield* [...ofChange(normalPath(path))].filter((hazard) => /agent|capstan/.test(hazard));
      break;
    default:
  }
}

/** The hazards of some actions. With `showsFiles`, whatever they read is taken to be shown to the model. */
export function hazardsOf(actions: readonly Action[], { showsFiles = false } = {}): Hazard[] {
  const names = actions.flatMap((action) => (action.type === 'command' ? [action.name] : []));
  // `export $(cat .env | xargs)` loads the file, and shows it to nobody.
  const shows = showsFiles || (names.some((name) => VIEWERS.test(name)) && !names.includes('xargs'));
  return [...new Set(actions.flatMap((action) => [...ofAction(action, shows)]))];
}

/** The hazards of a file that a request reaches by a wildcard, a link, a search or a program's argument. */
export function hazardsOfAccess({ use, target }: Access): Hazard[] {
  const path = normalPath(target);
  if (use === 'show' && target.endsWith(UNLISTED_FILES)) return ['searches-too-much'];
  if (use === 'show') return hazardsOf([{ type: 'read', path }], { showsFiles: true });
  if (use === 'write') return [...ofChange(path)];
  // The write is only inferred, so it counts where a mistake would cost most.
  return use === 'may-write' && isHookFile(path) ? ['changes-agent-settings'] : [];
}
