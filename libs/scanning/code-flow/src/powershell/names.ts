// PowerShell's aliases, and the parameters of the cmdlets that are followed.
import { literal, type Value } from '../value.js';

const ALIASES = new Map(
  Object.entries({
    'remove-item': 'rm ri del erase rd rmdir',
    'get-content': 'cat gc type',
    'get-childitem': 'ls dir gci',
    'get-item': 'gi',
    'copy-item': 'cp copy cpi',
    'move-item': 'mv move mi',
    'new-item': 'ni',
    'add-content': 'ac',
    'clear-content': 'clc',
    'set-location': 'cd sl chdir pushd push-location',
    'set-itemproperty': 'sp',
    'invoke-expression': 'iex',
    'invoke-command': 'icm',
    'invoke-item': 'ii',
    'invoke-webrequest': 'iwr',
    'invoke-restmethod': 'irm',
    'start-process': 'start saps',
    'get-process': 'ps gps',
    'stop-process': 'kill spps',
    'stop-service': 'spsv',
    'write-output': 'echo write',
    'select-string': 'sls',
    'select-object': 'select',
    'where-object': 'where ?',
    'foreach-object': 'foreach %',
    'format-list': 'fl',
    'format-table': 'ft',
    'set-alias': 'sal nal new-alias',
  }).flatMap(([cmdlet, aliases]) => aliases.split(' ').map((alias) => [alias, cmdlet] as const)),
);

export const cmdletOf = (name: string): string => ALIASES.get(name) ?? name;

const COMMON_VERB =
  /^(?:get|set|new|add|remove|clear|invoke|start|stop|restart|write|out|copy|move|select|where|join|test|format|disable|compress|convert\w+)-/;

/** Tells `Remove-Item` from a program such as `docker-compose`. */
export const isCmdlet = (name: string, spelling: string): boolean =>
  /^[a-z]+-[a-z\d]+$/.test(name) && (COMMON_VERB.test(name) || /^[A-Z]/.test(spelling));

// A prefix stands for the first name that it fits.
const SWITCHES =
  'recurse force whatif confirm append raw usebasicparsing wait passthru nonewline nonewwindow verbose asplaintext'.split(
    ' ',
  );
const TAKE_VALUES =
  `path literalpath filepath destination destinationpath value uri method body headers outfile infile form filter
  include exclude pattern name argumentlist command scriptblock source enabled scope`.split(/\s+/);

export interface Parameters {
  positional: Value[];
  named: Map<string, Value>;
  /** The arguments again, with each parameter's name in full and in lower case. */
  words: string[];
}

export function parametersOf(args: Value[]): Parameters {
  const result: Parameters = { positional: [], named: new Map(), words: [] };
  const rest = args.toReversed();
  for (let arg = rest.pop(); arg; arg = rest.pop()) {
    const [, given, colon] = /^[-–—]([a-z]\w*)(:)?$/i.exec(arg.text) ?? [];
    if (given === undefined) {
      // cmd's own `del` and `rd` spell it `/s`.
      if (/^(?:\/[a-z]){1,4}$/i.test(arg.text))
        result.named.set(/s/i.test(arg.text) ? 'recurse' : 'force', literal('true'));
      else result.positional.push(arg);
      result.words.push(arg.text);
      continue;
    }
    const prefix = given.toLowerCase().replace(/^rf$/, 'r');
    const name = [...SWITCHES, ...TAKE_VALUES].find((each) => each.startsWith(prefix)) ?? prefix;
    const hasValue = colon !== undefined || (!SWITCHES.includes(name) && !/^-[a-z]/i.test(rest.at(-1)?.text ?? '-a'));
    const value = hasValue ? rest.pop() : undefined;
    if (SWITCHES.includes(name) && value?.text === 'false') continue;
    result.named.set(name, value ?? literal('true'));
    result.words.push(`-${name}`, ...(value ? [value.text] : []));
  }
  return result;
}
