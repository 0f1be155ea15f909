import type { Language } from '../effects.js';
import { optionsOf } from '../options.js';
import { fromCmd } from '../powershell/spelling.js';
import { concat, hasHole, literal, taintsOf, type Value } from '../value.js';
import { flags, type Program, type Run } from './program.js';

function interpret({ state, args, input }: Run, language: Language, inline: string[], others = ''): Value {
  const options = optionsOf(args, [...inline, ...flags(others)], { stopAtOperand: true });
  const [code] = options.values(...inline);
  const [file, ...rest] = options.operands;
  const unknown = (): Value => state.unknown(taintsOf(input));
  if (code) return state.execute(language, code, { args: options.operands, input });
  if (options.has('-m', '--version', '--check')) return unknown();
  if (file && !/^(?:-|\/dev\/stdin)$/.test(file.text))
    return state.executeFile(language, file, { args: rest, input }) ?? unknown();
  return input ? state.execute(language, input) : state.unknown();
}

function shell(run: Run): Value {
  const { state, args, input } = run;
  const options = optionsOf(args, flags('-o -O --rcfile'), { stopAtOperand: true });
  const [first, ...rest] = options.operands;
  if (options.has('-n')) return literal('');
  if (options.has('-c')) return first ? state.execute('shell', first, { args: rest.slice(1), input }) : literal('');
  if (first && !options.has('-s') && first.text !== '-')
    return interpret({ ...run, args: options.operands }, 'shell', []);
  const output = input ? state.execute('shell', input) : literal('');
  return concat([output, state.unknown([state.taint('shell', run.name)])]);
}

function powershell({ state, name, args, input }: Run): Value {
  const valueOf = (flag: RegExp): Value | undefined => args.find((_, at) => flag.test(args[at - 1]?.text ?? ''));
  const encoded = valueOf(/^[-/]e(?:c|n\w*)?$/i);
  const file = valueOf(/^-f(?:ile)?$/i) ?? args.find(({ text }) => /^\S+\.ps1$/i.test(text));
  // Scripts often encode a computed command only to avoid PowerShell's quoting, so that is not counted as obfuscation.
  if (encoded && hasHole(encoded.text)) return state.execute('powershell', encoded);
  if (encoded) return state.execute('powershell', state.decoded('base64', encoded));
  if (file) return state.executeFile('powershell', file, {}) ?? state.unknown();
  const start =
    args.findIndex(({ text }) => /^[-/](?:c|k|com\w*)$/i.test(text)) + 1 ||
    Math.max(
      args.findIndex(({ text }) => /\s/.test(text)),
      0,
    );
  const code = args.length > start && args[start]?.text !== '-' ? concat(args.slice(start), ' ') : input;
  if (!code) return state.unknown();
  return state.execute('powershell', name === 'cmd' ? { ...code, text: fromCmd(code.text) } : code);
}

export const INTERPRETERS: Program[] = [
  [/^(?:(?:ba|z|da|k|a|c|tc|fi)?sh)$/, shell],
  [/^eval$/, ({ state, args }) => state.execute('shell', concat(args, ' '))],
  [/^trap$/, ({ state, args: [code] }) => code && state.execute('shell', code)],
  [
    /^alias$/,
    ({ state, args }) =>
      concat(args.map((arg) => state.execute('shell', { ...arg, text: arg.text.replace(/^[^=]*=?/, '') }))),
  ],
  [/^(?:source|\.)$/, (run) => interpret(run, 'shell', [])],
  [
    /^su$/,
    (run) =>
      concat(
        optionsOf(run.args, ['-c'])
          .values('-c')
          .map((code) => run.state.execute('shell', code)),
      ),
  ],
  [/^(?:python[\d.]*|py|pypy3?)$/, (run) => interpret(run, 'python', ['-c'], '-m -W -X')],
  [
    /^(?:node(?:js)?|bun|tsx|ts-node)$/,
    (run) => interpret(run, 'javascript', flags('-e -p --eval --print'), '-r --import'),
  ],
  [/^(?:perl|ruby|lua|osascript)$/, (run) => interpret(run, 'other', flags('-e -E'), '-M -r -I')],
  [/^php$/, (run) => interpret(run, 'other', ['-r'])],
  [/^(?:powershell|pwsh|cmd)$/, powershell],
  [/^(?:iex|invoke-expression)$/, ({ state, args, input }) => state.execute('powershell', input ?? concat(args, ' '))],
  [
    /^(?:uv|poetry|pipenv|deno)$/,
    ({ state, args: [verb, ...rest], input, run }) => {
      const [first, ...others] = optionsOf(rest, flags('--with --python'), { stopAtOperand: true }).operands;
      if (verb?.text !== 'run' || !first) return state.unknown();
      if (/^https?:/.test(first.text)) return state.execute('other', state.send(first));
      return state.executeFile('python', first, { args: others, input }) ?? run([first, ...others], input);
    },
  ],
];
