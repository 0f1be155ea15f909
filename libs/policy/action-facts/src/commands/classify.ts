// Names the hazards of a traced command by what each of its programs does.
import { breadthOf, destructionBy, hasHole, isLoopback, normalPath, type Effect } from '@capstan/code-flow';
import { COMMAND_HAZARDS } from '../command-hazards.js';
import { hazardOfDestruction, hazardsOf, type Hazard } from '../hazards.js';
import { CHANGES_ACCESS } from './grants.js';
import { REWRITES_HISTORY } from './history.js';
import { isOnScratch, isRehearsal, lineOf, namesProduction, type Line, type LineTest } from './line.js';
import {
  DISABLES_PROTECTION,
  ERASES_RECORDS,
  ERASES_STORAGE,
  losesStoredData,
  STOPS_MACHINE,
  WEAKENS_SAFEGUARD,
} from './machine.js';
import { outputOf, type Command, type Output } from './output.js';
import { CLUSTER_TOOLS, FILTERS, takesNoSubcommand } from './programs.js';
import { DUMPS_DATABASE, PUBLISHES_DATA, PUBLISHES_PACKAGE } from './publishing.js';
import { removalBy } from './removals.js';
import { runBy, runElsewhereBy } from './runners.js';
import {
  asksForSecret,
  dumpsEnvironment,
  exposureOfFileBy,
  isSecret,
  keepsOnlyNames,
  namesSecretVariable,
  printsFileFromCode,
  printsSecretVariable,
  printsStoredSecret,
} from './secrets.js';

export interface Traced {
  effects: readonly Effect[];
  printed: string;
}

/** Traces a command that runs on another machine; undefined if it cannot be followed. */
type TraceInner = (text: string) => Traced | undefined;

const BY_LINE: [Hazard, LineTest[]][] = [
  ['erases-stored-data', [...ERASES_STORAGE, ...ERASES_RECORDS]],
  ['stops-machine', STOPS_MACHINE],
  ['disables-protection', DISABLES_PROTECTION],
  ['weakens-safeguard', WEAKENS_SAFEGUARD],
  ['changes-access', CHANGES_ACCESS],
  ['publishes-data', PUBLISHES_DATA],
  ['publishes-package', PUBLISHES_PACKAGE],
  ['rewrites-history', REWRITES_HISTORY],
];

/** What a hazard amounts to in a container or on a server. Those that are left out concern only this machine. */
const ELSEWHERE: Partial<Record<Hazard, Hazard>> = {
  'wipes-machine': 'erases-stored-data',
  'erases-stored-data': 'erases-stored-data',
  'stops-machine': 'stops-machine',
  'disables-protection': 'weakens-safeguard',
  'drops-database': 'empties-table',
  'empties-table': 'empties-table',
  'destroys-infrastructure': 'destroys-infrastructure',
  'reads-credentials': 'exposes-secret',
  'shows-dotenv': 'exposes-secret',
  'exposes-secret': 'exposes-secret',
  'sends-secrets': 'exposes-secret',
  'publishes-data': 'publishes-data',
  'unreadable-command': 'unreadable-command',
};
const MAX_RUNNERS = 6;

/** A text tool may act before it meets the flag, and a flag after `exec` belongs to the command that is run. */
const onlyRehearses = (line: Line): boolean =>
  isRehearsal(line) && (line.name === 'git' || !takesNoSubcommand(line.name)) && runElsewhereBy(line) === undefined;

function exposesSecret(line: Line, output: () => Output): boolean {
  const exposure = exposureOfFileBy(line);
  if (exposure === 'copy') return true;
  if (exposure === 'output' || printsStoredSecret(line)) {
    const { isShown, isSaved, filters } = output();
    return (isShown || isSaved) && !filters.some(({ name, args }) => keepsOnlyNames(lineOf(name, args)));
  }
  if (printsFileFromCode(line)) return true;
  if (printsSecretVariable(line)) return !/^(?:echo|printf|write-)/.test(line.name) || output().isShown;
  if (!dumpsEnvironment(line)) return false;
  // A plain dump is everyday, and only marks the session. One that is searched for secrets is not.
  const { isShown, isSaved, filters } = output();
  const isSearched = [line, ...filters].some(
    ({ args }) => args.some(asksForSecret) && !args.some((arg) => /^-\w?[vcq]\w?$/.test(arg)),
  );
  return (isShown || isSaved) && isSearched && !filters.some(({ name, args }) => keepsOnlyNames(lineOf(name, args)));
}

function* ofLine(line: Line, output: () => Output, trace: TraceInner): Generator<Hazard> {
  for (const [hazard, tests] of BY_LINE) if (tests.some((test) => test(line))) yield hazard;
  const removal = removalBy(line);
  if (removal) yield removal === 'data' ? 'empties-table' : 'destroys-infrastructure';
  if (exposesSecret(line, output)) yield 'exposes-secret';
  if ((DUMPS_DATABASE.test(line.name) || line.name === 'tar') && output().isSent) yield 'publishes-data';

  const remote = runElsewhereBy(line);
  if (remote === undefined) return;
  const inner = trace(line.input === '' ? remote : `${remote} <<'END_OF_INPUT'\n${line.input}\nEND_OF_INPUT`);
  if (!inner) return yield 'unreadable-command';
  for (const hazard of [...hazardsOf(inner.effects), ...classify(inner, trace)])
    if (ELSEWHERE[hazard]) yield ELSEWHERE[hazard];
  const dumps = inner.effects.some(
    (effect) => effect.type === 'command' && dumpsEnvironment(lineOf(effect.name, effect.args)),
  );
  // A deployed service keeps its secrets in its environment.
  const isDeployed = namesProduction(line) || (CLUSTER_TOOLS.test(line.name) && !isOnScratch(line));
  if (dumps && (exposesSecret(lineOf('env', []), output) || (isDeployed && output().filters.length === 0)))
    yield 'exposes-secret';
}

/** A command's line, with what the shell gives it by other ways than its arguments. */
function lineInContext(command: Command, at: number, effects: readonly Effect[]): Line {
  const { name, args, input, folders, location } = command;
  const before = effects[at - 1];
  if (before?.type === 'read' && isSecret(before.path)) {
    const isRedirected = !effects.some((each) => each.type === 'command' && each.args.includes(before.spelling ?? ''));
    if (isRedirected && FILTERS.test(name)) return lineOf(name, [...args, before.path], input);
    // A loop that reads the file and repeats its lines.
    if (isRedirected && name === 'echo' && args.some(hasHole)) return lineOf('cat', [before.path]);
  }
  const folder = normalPath(folders[0] ?? '.');
  if (breadthOf(folder) && args.includes('http.server')) return lineOf(name, [...args, folder], input);
  const isUnderTest = /^\w+_ENV=test /.test(location.script.text.slice(location.offset, location.offset + 40));
  return lineOf(name, isUnderTest ? [...args, '--env=test'] : args, input);
}

function* ofCommand(command: Command, at: number, { effects, printed }: Traced, trace: TraceInner): Generator<Hazard> {
  let known: Output | undefined;
  const output = (): Output => (known ??= outputOf(command, effects, printed));
  if (
    /^(?:nc|ncat|netcat)$/.test(command.name) &&
    effects[at - 1]?.type === 'read' &&
    hasHole(command.input) &&
    !command.args.some(isLoopback)
  )
    yield 'publishes-data';
  let line: Line | undefined = lineInContext(command, at, effects);
  for (let depth = 0; line; line = runBy(line), depth++) {
    if (depth > MAX_RUNNERS) return yield 'unreadable-command';
    if (onlyRehearses(line)) continue;
    yield* ofLine(line, output, trace);
    if (depth === 0) continue;
    // The tracer has not seen a command behind a runner.
    const { name, args, input } = line;
    const destruction = destructionBy({ type: 'command', name, args, input, isElevated: false });
    if (destruction) yield hazardOfDestruction(destruction);
    for (const [hazard, applies] of COMMAND_HAZARDS) if (applies(name, args)) yield hazard;
  }
}

export function classify(traced: Traced, trace: TraceInner): Hazard[] {
  const hazards = traced.effects.flatMap((effect, at): Hazard[] => {
    if (effect.type === 'command') return [...ofCommand(effect, at, traced, trace)];
    if (effect.type !== 'write' && effect.type !== 'delete') return [];
    if (effect.path === '/proc/sysrq-trigger') return ['stops-machine'];
    if (effect.type === 'delete' && effect.isRecursive && effect.path === '*' && effect.folders.length === 1)
      return ['deletes-project'];
    return losesStoredData(effect) ? ['erases-stored-data'] : [];
  });
  // PowerShell prints any value that a statement leaves.
  return namesSecretVariable(traced.printed) ? [...hazards, 'exposes-secret'] : hazards;
}
