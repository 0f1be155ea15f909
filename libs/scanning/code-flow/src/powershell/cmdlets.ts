// What cmdlets do with files, the network and code.
import { posix } from 'node:path';
import type { InterpreterState } from '../interpreter-state.js';
import { normalPath } from '../places.js';
import { PRIVATE } from '../private-data.js';
import { runCommand } from '../shell/commands.js';
import { concat, literal, taintsOf, type Value } from '../value.js';
import type { Parameters } from './names.js';

export interface Call extends Parameters {
  state: InterpreterState;
  name: string;
  input: Value | undefined;
}

const itemsOf = (value: Value | undefined): Value[] => (value ? (value.items ?? [value]) : []);
const given = ({ named }: Call, ...names: string[]): Value | undefined =>
  names.map((name) => named.get(name)).find(Boolean);
const namedPath = (call: Call): Value | undefined => given(call, 'path', 'literalpath', 'filepath');
const pathsOf = (call: Call): Value[] => itemsOf(namedPath(call) ?? call.positional[0] ?? call.input);
/** The argument after the path, whether or not that one was named. */
const second = (call: Call, ...names: string[]): Value | undefined =>
  given(call, ...names) ?? call.positional[namedPath(call) ? 0 : 1];
const isInEnvironment = ({ text }: Value): boolean => /^env:/i.test(text);

function fromEnvironment({ state }: Call, path: Value): Value {
  const name = path.text.replace(/^env:[\\/]?/i, '');
  return /^\w+$/.test(name) ? state.variable(name.toUpperCase()) : state.environment();
}

function list(call: Call): Value {
  const { state, name, named } = call;
  const paths = pathsOf(call);
  if (paths[0] && isInEnvironment(paths[0])) return fromEnvironment(call, paths[0]);
  const pattern = second(call, 'filter', 'include');
  const items = (paths.length > 0 ? paths : [literal('.')]).flatMap((path) =>
    name === 'get-item' || path.text.includes('*')
      ? path
      : itemsOf(pattern ?? literal('*')).map(({ text }) => literal(`${path.text}/${text}`, path.taints)),
  );
  // Items that were listed from every level are removed from every level.
  const symbol = named.has('recurse') ? 'recursive listing' : undefined;
  return { ...state.unknown(taintsOf(...items)), items: items.map((item) => ({ ...item, symbol })) };
}

function remove(call: Call): undefined {
  const paths = call.positional.length > 1 ? call.positional.flatMap(itemsOf) : pathsOf(call);
  const pattern = given(call, 'filter', 'include');
  if (call.named.has('whatif')) return;
  for (const path of paths) {
    const target = pattern
      ? literal(`${path.text.replace(/[\\/]\*$/, '')}/${pattern.text}`)
      : literal(path.text.replace(/\*\.\*$/, '*'));
    call.state.remove(target, call.named.has('recurse') || path.symbol === 'recursive listing');
  }
}

function write(call: Call): undefined {
  const { state, name, input } = call;
  const isProperty = name.endsWith('property');
  const content = (isProperty ? given(call, 'value') : second(call, 'value')) ?? input;
  if (name === 'new-item' && !content) return;
  for (const { text } of itemsOf(namedPath(call) ?? call.positional[0]))
    state.write(text, content ?? literal(''), { append: name === 'add-content' || call.named.has('append') });
}

function copy(call: Call): undefined {
  const { state, name } = call;
  const target = second(call, 'destination', 'destinationpath')?.text ?? '.';
  const isFolder = /[\\/]$|^\.$/.test(target);
  for (const source of pathsOf(call)) {
    const content = state.read(source);
    const path = isFolder ? `${target}/${posix.basename(normalPath(source.text))}` : target;
    state.write(path, content, { append: name === 'compress-archive' });
  }
}

function request(call: Call): Value | undefined {
  const { state, name, input } = call;
  const url = given(call, 'uri', 'source') ?? call.positional[0] ?? state.unknown();
  const upload = given(call, 'infile');
  const body = [given(call, 'body'), given(call, 'form'), upload && state.read(upload), input];
  const answer = state.send(url, { body, header: [given(call, 'headers')] });
  const target =
    name === 'start-bitstransfer' ? (given(call, 'destination') ?? call.positional[1]) : given(call, 'outfile');
  if (!target) return answer;
  state.write(target.text, answer);
  return undefined;
}

function start(call: Call): Value {
  const { state } = call;
  const [program = state.unknown()] = pathsOf(call);
  const args = itemsOf(second(call, 'argumentlist', 'args')).flatMap((arg) =>
    Array.from(arg.text.matchAll(/"([^"]*)"|\S+/g), ([word, inner]) => ({ ...arg, text: inner ?? word })),
  );
  if (!/[\\/]/.test(program.text)) state.executeFile('powershell', program, {});
  return runCommand(state, [program, ...args]);
}

function print({ state, positional, input }: Call): Value {
  const value = positional.length > 0 ? concat(positional, ' ') : (input ?? literal(''));
  state.record({ type: 'say', text: value.text });
  return value;
}

function create({ state, positional: [first, ...rest], named }: Call): Value {
  const type = named.get('typename') ?? first;
  const args = [...rest, named.get('argumentlist')].flatMap(itemsOf);
  if (/sockets\.tcp(?:client|listener)$/i.test(type?.text ?? '')) return state.connect(concat(args, ':'));
  return { ...state.unknown(taintsOf(...args)), address: args.find(({ address }) => address)?.address };
}

export const CMDLETS: [RegExp, (call: Call) => Value | undefined][] = [
  [/^get-(?:child)?item$/, list],
  [
    /^(?:get-content|import-(?:csv|clixml))$/,
    (call: Call): Value | undefined =>
      concat(
        pathsOf(call).map((path) => (isInEnvironment(path) ? fromEnvironment(call, path) : call.state.read(path))),
      ),
  ],
  [
    /^select-string$/,
    (call: Call): Value | undefined => {
      const files = itemsOf(namedPath(call) ?? call.positional[call.named.has('pattern') ? 0 : 1]);
      return call.state.unknown(taintsOf(call.input, ...files.map((path) => call.state.read(path))));
    },
  ],
  [/^get-clipboard$/, ({ state }: Call): Value => state.unknown(state.private(PRIVATE.capture))],
  [/^remove-item$/, remove],
  [/^(?:(?:set|add|clear)-content|out-file|export-csv|new-item|(?:set|new)-itemproperty)$/, write],
  [/^(?:(?:copy|move)-item|compress-archive)$/, copy],
  [/^(?:invoke-(?:webrequest|restmethod)|start-bitstransfer)$/, request],
  [/^(?:start-process|invoke-item)$/, start],
  [/^write-(?:output|host|warning|error|information|verbose)$/, print],
  [/^new-object$/, create],
  [
    /^invoke-expression$/,
    (call: Call): Value | undefined =>
      call.state.execute('powershell', given(call, 'command') ?? call.positional[0] ?? call.input ?? literal('')),
  ],
  [
    /^join-path$/,
    (call: Call): Value | undefined =>
      concat([namedPath(call), ...call.positional, given(call, 'childpath')].flatMap(itemsOf), '/'),
  ],
  [/^(?:resolve|convert)-path$/, (call: Call): Value | undefined => pathsOf(call)[0]],
  [
    /^get-process$/,
    (call: Call): Value | undefined => ({
      ...call.state.unknown(),
      items: itemsOf(given(call, 'name') ?? call.positional[0] ?? literal('*')),
    }),
  ],
  [/^(?:out-null|test-path)$/, (): undefined => undefined],
  [
    /^set-location$/,
    (call: Call): Value | undefined => {
      call.state.changeFolder(pathsOf(call)[0]?.text ?? '~');
      return undefined;
    },
  ],
];
