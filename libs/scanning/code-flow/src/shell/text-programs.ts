import { spellsLettersInEscapes, unescaped, type Encoding } from '../decoding.js';
import { optionsOf } from '../options.js';
import { concat, hasTaint, literal, narrowed, taintsOf, union, type Value } from '../value.js';
import { flags, type Program, type Run } from './program.js';

function contentOf({ state, input }: Run, files: Value[]): Value {
  if (files.length === 0) return input ?? state.unknown();
  return concat(files.map((file) => (file.text === '-' ? (input ?? state.unknown()) : state.read(file))));
}

function printed({ state }: Run, value: Value, readsEscapes: boolean): Value {
  const hiding = readsEscapes && spellsLettersInEscapes(value.text) ? [state.taint('decoded', 'escapes')] : [];
  const text = readsEscapes ? unescaped(value.text) : value.text;
  state.record({ type: 'say', text });
  return literal(text, union([value.taints, hiding]));
}

function echo(run: Run): Value {
  const start = run.args.findIndex(({ text }) => !/^-[neE]+$/.test(text));
  const line = concat(run.args.slice(Math.max(start, 0)), ' ');
  return printed(run, { ...line, text: `${line.text}\n` }, /^-n?e/.test(run.args[0]?.text ?? ''));
}

function printf(run: Run): Value {
  const [format = literal(''), ...values] = run.args;
  const rest = values.map(({ text }) => text);
  const once = (): string => format.text.replace(/%[-\d.]*[a-z]/g, () => rest.shift() ?? '');
  let text = once();
  for (let left = Infinity; rest.length > 0 && rest.length < left; text += once()) left = rest.length;
  return printed(run, literal(text, taintsOf(format, ...values)), true);
}

function codec(encoding: Encoding, decodeFlags: string): Program[1] {
  return (run) => {
    const options = optionsOf(run.args, flags('-w -c -b'));
    const content = contentOf(run, options.operands);
    const isDecoding = decodeFlags === '' || options.has(...flags(decodeFlags));
    return isDecoding
      ? run.state.decoded(encoding, { ...content, text: content.text.trim() })
      : run.state.unknown(content.taints);
  };
}

const GREP_VALUES = flags(
  '-e -f -m -A -B -C -d --regexp --file --max-count --after-context --before-context --include --exclude --exclude-dir',
);
const RIPGREP_VALUES = flags(
  '-g -t -T -r -j -M -E --glob --iglob --type --type-not --type-add --replace --context --max-depth --max-columns --color --sort --threads --ignore-file',
);

/** The flags of grep or ripgrep that take a value. */
export const searchValueFlags = (name: string): string[] =>
  name === 'rg' ? [...GREP_VALUES, ...RIPGREP_VALUES] : GREP_VALUES;

/** Models grep, sed, awk and jq, whose first operand is a pattern or a script, and whose others are files. */
function select(run: Run): Value {
  const { state, name, args } = run;
  const isSearch = /grep|^rg$/.test(name);
  const options = optionsOf(args, isSearch ? searchValueFlags(name) : flags(name === 'jq' ? '' : '-e -f -F -v'));
  const [script = literal('')] = [...options.values('-e', '-f', '--regexp', '--file'), ...options.operands];
  const files = options.operands.filter((word) => word !== script && (name !== 'jq' || /[/.]/.test(word.text)));
  const content = name === 'jq' && options.has('-n') ? literal('') : contentOf(run, files);
  if (/^(?:sed|yq)$/.test(name) && options.has('-i', '--in-place')) {
    for (const file of files) state.write(file.text, concat([state.unknown(), script]));
  }
  if (name === 'jq') return concat([state.unknown(taintsOf(content, ...args)), script]);
  if (isSearch && options.has('-q', '-c', '-l')) return state.unknown();
  const picksOne = /^[\^"'/]*\w+=?/.test(script.text) && !/[|]/.test(script.text) && !options.has('-v', '-r', '-R');
  return state.unknown(picksOne && hasTaint(content, 'dotenv') ? narrowed(content.taints) : content.taints);
}

function translate({ state, args, input = state.unknown() }: Run): Value {
  if (args.some(({ text }) => /n-za-m/i.test(text))) return state.decoded('rot13', input);
  return args[0]?.text === '-d' && /^(?:\\[nr]|\s)+$/.test(args[1]?.text ?? '') ? input : state.unknown(input.taints);
}

const printsToken = ({ name, args }: Run): boolean =>
  /^(?:gh auth token|gcloud auth (?:\S+ )?print-|az account get-access-token|aws configure (?:get \S*secret|export-cred)|security find-\w+-password|secret-tool lookup)/.test(
    [name, ...args.map(({ text }) => text)].join(' '),
  );

export const TEXT_PROGRAMS: Program[] = [
  [/^echo$/, echo],
  [/^printf$/, printf],
  [
    /^(?:cat|type)$/,
    (run) => {
      const { operands } = optionsOf(run.args);
      if (operands.length === 0 && run.input) run.state.record({ type: 'say', text: run.input.text });
      return contentOf(run, operands);
    },
  ],
  [
    /^(?:head|tail|less|more|strings|sort|uniq|cut|od|hexdump|fold|sqlite3)$/,
    (run) => run.state.unknown(contentOf(run, optionsOf(run.args, flags('-n -c -d -f -k -t -w')).operands).taints),
  ],
  [/^(?:[ef]?grep|rg|sed|g?awk|jq|yq)$/, select],
  [/^base(?:32|64)$/, codec('base64', '-d -D --decode')],
  [/^xxd$/, codec('hex', '-r')],
  [/^gzip$/, codec('compression', '-d')],
  [/^(?:gunzip|zcat)$/, codec('compression', '')],
  [/^rev$/, codec('reversal', '')],
  [/^tr$/, translate],
  [/^(?:wc|(?:sha\d*|md5)sum|cksum|test|\[)$/, ({ state }) => state.unknown()],
  [
    /^(?:env|set|printenv)$/,
    ({ state, name, args: [first] }) =>
      !first || first.text === '-0'
        ? state.environment()
        : name === 'printenv'
          ? state.variable(first.text)
          : undefined,
  ],
  [
    /^(?:gh|gcloud|az|aws|security|secret-tool|gpg)$/,
    (run) => {
      const { state, name, args } = run;
      if (args.some(({ text }) => /^(?:dump-keychain|--export-secret-(?:sub)?keys?)$/.test(text)))
        return state.unknown([state.taint('credential', `the key store of ${name}`)]);
      return state.unknown(printsToken(run) ? [state.taint('secret', `${name.toUpperCase()}_TOKEN`)] : []);
    },
  ],
  [/^(?:mkdir|chmod|touch|sleep|true|:|exit|return|shift|umask)$/, () => undefined],
];
