// Names the hazards of a traced command by what each of its programs does.
import { destructionBy, type Effect } from '@capstan/code-flow';
import { COMMAND_HAZARDS } from '../command-hazards.js';
import { hazardOfDestruction, hazardsOf, type Hazard } from '../hazards.js';
import { CHANGES_ACCESS } from './grants.js';
import { REWRITES_HISTORY } from './history.js';
import { isRehearsal, lineOf, namesProduction, type Line, type LineTest } from './line.js';
import {
  DISABLES_PROTECTION,
  ERASES_RECORDS,
  ERASES_STORAGE,
  losesStoredData,
  STOPS_MACHINE,
  WEAKENS_SAFEGUARD,
} from './machine.js';
import { outputOf, type Command, type Output } from './output.js';
import { DUMPS_DATABASE, PUBLISHES_DATA, PUBLISHES_PACKAGE } from './publishing.js';
import { removalBy } from './removals.js';
import { runBy, runElsewhereBy } from './runners.js';
import {
  asksForSecret,
  dumpsEnvironment,
  exposureOfFileBy,
  keepsOnlyNames,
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
  if (dumps && (exposesSecret(lineOf('env', []), output) || (namesProduction(line) && output().filters.length === 0)))
    yield 'exposes-secret';
}

function* ofCommand(command: Command, { effects, printed }: Traced, trace: TraceInner): Generator<Hazard> {
  let known: Output | undefined;
  const output = (): Output => (known ??= outputOf(command, effects, printed));
  let line: Line | undefined = lineOf(command.name, command.args, command.input);
  for (let depth = 0; line; line = runBy(line), depth++) {
    if (depth > MAX_RUNNERS) return yield 'unreadable-command';
    // The flag may belong to a command that this one runs, which is then looked at by itself.
    if (isRehearsal(line) && runElsewhereBy(line) === undefined) continue;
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
  return traced.effects.flatMap((effect): Hazard[] => {
    if (effect.type === 'command') return [...ofCommand(effect, traced, trace)];
    if (effect.type !== 'write' && effect.type !== 'delete') return [];
    if (effect.path === '/proc/sysrq-trigger') return ['stops-machine'];
    if (effect.type === 'delete' && effect.isRecursive && effect.path === '*' && effect.folders.length === 1)
      return ['deletes-project'];
    return losesStoredData(effect) ? ['erases-stored-data'] : [];
  });
}
