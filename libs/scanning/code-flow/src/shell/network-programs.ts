import { posix } from 'node:path';
import { optionsOf, type Options } from '../options.js';
import { concat, literal, type Value } from '../value.js';
import { flags, type Program, type Run } from './program.js';

const CURL_BODY = flags(
  '-d --data --data-binary --data-raw --data-ascii --data-urlencode --json -F --form --form-string --url-query',
);
const CURL_HEADER = flags('-H --header -u --user -b --cookie -A --user-agent -e --referer --oauth2-bearer');
const CURL_OTHER = flags(
  '-o --output -T --upload-file --url -X --request -m --max-time --connect-timeout -w --write-out --retry --retry-delay --proto -x --proxy -E --cert --key --cacert -c --cookie-jar -D --dump-header -K --config --netrc-file --resolve -r -C --unix-socket',
);
const WGET_BODY = flags('--post-data --body-data');
const WGET_FILE = flags('--post-file --body-file');
const SSH_VALUES = flags('-i -o -p -P -l -L -R -D -J -F -b -c -e -S -W --exclude --include');
const REMOTE_PATH = /^(?:[^/\s]+@)?[^/\s:]{2,}:/;

const fileNameIn = (url: Value): string => posix.basename(url.text.replace(/[?#].*/s, ''));

function contentOf({ state, input }: Run, path: Value): Value | undefined {
  return /^(?:-|\.|\/dev\/stdin)$/.test(path.text) ? input : state.read(path);
}

function transfer(
  { state }: Run,
  urls: Value[],
  parts: { body: (Value | undefined)[]; header: Value[] },
  outputOf: (url: Value) => string | undefined,
): Value {
  const answers = urls.map((given) => {
    // Without a scheme, these programs speak plain HTTP.
    const url = /^(?:\w+:\/\/|\$\{)/.test(given.text) ? given : { ...given, text: `http://${given.text}` };
    const answer = url.text.startsWith('file:') ? state.read(url) : state.send(url, parts);
    const output = outputOf(url);
    if (output === undefined || output === '-') return answer;
    state.write(output, answer);
    return literal('');
  });
  return concat(answers);
}

function curl(run: Run): Value {
  const options = optionsOf(run.args, [...CURL_BODY, ...CURL_HEADER, ...CURL_OTHER]);
  const orFile = (value: Value): Value | undefined => {
    const path = /^(?:[\w[\]-]*=?@|[\w-]+=<)([^;]+)/.exec(value.text)?.[1];
    return path === undefined ? value : contentOf(run, literal(path));
  };
  const body = [
    ...options.values(...CURL_BODY).map(orFile),
    ...options.values('-T', '--upload-file').map((path) => contentOf(run, path)),
  ];
  const urls = [...options.operands, ...options.values('--url')];
  return transfer(
    run,
    urls.length > 0 ? urls : [run.state.unknown()],
    { body, header: options.values(...CURL_HEADER) },
    (url) => (options.has('-O', '--remote-name') ? fileNameIn(url) : options.values('-o', '--output')[0]?.text),
  );
}

function wget(run: Run): Value {
  const options = optionsOf(run.args, [
    ...WGET_BODY,
    ...WGET_FILE,
    ...flags('-O --output-document -P --header -o -t -T -U'),
  ]);
  const body = [...options.values(...WGET_BODY), ...options.values(...WGET_FILE).map((path) => contentOf(run, path))];
  const folder = options.values('-P')[0]?.text ?? '.';
  return transfer(
    run,
    options.operands,
    { body, header: options.values('--header', '-U') },
    (url) => options.values('-O', '--output-document')[0]?.text ?? `${folder}/${fileNameIn(url)}`,
  );
}

function netcat({ state, args, input }: Run): Value {
  const runs = flags('-e -c --exec --sh-exec');
  const options = optionsOf(args, [...runs, ...flags('-p -w -q -s -i -x')]);
  if (options.values(...runs).length > 0) state.record({ type: 'remote-shell' });
  return state.connect(
    options.operands.length > 0 ? concat(options.operands.slice(0, 2), ':') : state.unknown(),
    input,
  );
}

function socat({ state, args, input }: Run): Value {
  const peer = args.find(({ text }) => /^(?:tcp|udp|openssl|ssl)[\w-]*:/i.test(text));
  if (!peer) return state.unknown();
  if (args.some(({ text }) => /^(?:exec|system):.*(?:sh|cmd)\b/i.test(text))) state.record({ type: 'remote-shell' });
  return state.connect({ ...peer, text: peer.text.replace(/^[^:]*:|,.*/g, '') }, input);
}

function ssh({ state, args, input }: Run): Value {
  const [host, ...command] = optionsOf(args, SSH_VALUES, { stopAtOperand: true }).operands;
  if (host) state.send(host, { body: [input] });
  return command.length > 0 ? state.execute('shell', concat(command, ' ')) : state.unknown();
}

function copyRemotely(run: Run, options: Options<Value>): Value | undefined {
  const { state } = run;
  const sources = options.operands.slice(0, -1);
  const target = options.operands.at(-1);
  if (!target) return undefined;
  if (REMOTE_PATH.test(target.text)) return state.send(target, { body: sources.map((path) => state.read(path)) });
  if (options.has('--delete')) state.remove(target, true);
  const remote = sources.find(({ text }) => REMOTE_PATH.test(text));
  if (remote) state.send(remote);
  return remote ? undefined : run.run([literal('cp'), ...options.operands]);
}

export const NETWORK_PROGRAMS: Program[] = [
  [/^curl$/, curl],
  [/^wget$/, wget],
  [
    /^(?:irm|iwr|invoke-webrequest|invoke-restmethod|https?|xh)$/,
    ({ state, args, input }) =>
      state.send(args.find(({ text }) => /^https?:|^[\w-]+\.\w/.test(text)) ?? state.unknown(), { body: [input] }),
  ],
  [/^(?:nc|ncat|netcat|telnet)$/, netcat],
  [/^socat$/, socat],
  [
    /^openssl$/,
    ({ state, args, input }) => {
      const options = optionsOf(args, flags('-connect -in -out -k -pass'));
      const [peer] = options.values('-connect');
      if (peer) return state.connect(peer, input);
      if (!args.some(({ text }) => /^(?:enc|base64|aes.*)$/.test(text))) return state.unknown();
      const content = options.values('-in').map((path) => state.read(path))[0] ?? input ?? state.unknown();
      for (const { text } of state.followsPrivateData ? options.values('-out') : []) state.leave(text, content.taints);
      return options.has('-d') ? state.decoded('base64', content) : state.unknown(content.taints);
    },
  ],
  [/^ssh$/, ssh],
  [
    /^(?:scp|rsync)$/,
    (run) => copyRemotely(run, optionsOf(run.args, run.name === 'scp' ? SSH_VALUES : flags('-e --exclude --include'))),
  ],
  [
    /^(?:dig|nslookup|host|ping)$/,
    ({ state, args }) => {
      const name = args.find(({ text }) => /^[^-+@].*\.[a-z]/i.test(text));
      return name ? state.send(literal(name.text), { body: [name] }) : state.unknown();
    },
  ],
  [
    /^(?:mailx?|sendmail|mutt)$/,
    ({ state, args, input }) => {
      const attached = optionsOf(args, flags('-a -A -s'))
        .values('-a', '-A')
        .map((path) => state.read(path));
      state.send(args.findLast(({ text }) => text.includes('@')) ?? state.unknown(), {
        body: [input, ...attached],
      });
      return undefined;
    },
  ],
];
