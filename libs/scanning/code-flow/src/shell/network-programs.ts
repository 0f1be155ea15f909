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

function contentOf({ machine, input }: Run, path: Value): Value | undefined {
  return /^(?:-|\.|\/dev\/stdin)$/.test(path.text) ? input : machine.read(path);
}

function transfer(
  { machine }: Run,
  urls: Value[],
  parts: { body: (Value | undefined)[]; header: Value[] },
  outputOf: (url: Value) => string | undefined,
): Value {
  const answers = urls.map((given) => {
    // Without a scheme, these programs speak plain HTTP.
    const url = /^(?:\w+:\/\/|\$\{)/.test(given.text) ? given : { ...given, text: `http://${given.text}` };
    const answer = url.text.startsWith('file:') ? machine.read(url) : machine.send(url, parts);
    const output = outputOf(url);
    if (output === undefined || output === '-') return answer;
    machine.write(output, answer);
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
    urls.length > 0 ? urls : [run.machine.unknown()],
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

function netcat({ machine, args, input }: Run): Value {
  const runs = flags('-e -c --exec --sh-exec');
  const options = optionsOf(args, [...runs, ...flags('-p -w -q -s -i -x')]);
  if (options.values(...runs).length > 0) machine.record({ type: 'remote-shell' });
  return machine.connect(
    options.operands.length > 0 ? concat(options.operands.slice(0, 2), ':') : machine.unknown(),
    input,
  );
}

function socat({ machine, args, input }: Run): Value {
  const peer = args.find(({ text }) => /^(?:tcp|udp|openssl|ssl)[\w-]*:/i.test(text));
  if (!peer) return machine.unknown();
  if (args.some(({ text }) => /^(?:exec|system):.*(?:sh|cmd)\b/i.test(text))) machine.record({ type: 'remote-shell' });
  return machine.connect({ ...peer, text: peer.text.replace(/^[^:]*:|,.*/g, '') }, input);
}

function ssh({ machine, args, input }: Run): Value {
  const [host, ...command] = optionsOf(args, SSH_VALUES, { stopAtOperand: true }).operands;
  if (host) machine.send(host, { body: [input] });
  return command.length > 0 ? machine.execute('shell', concat(command, ' ')) : machine.unknown();
}

function copyRemotely(run: Run, options: Options<Value>): Value | undefined {
  const { machine } = run;
  const sources = options.operands.slice(0, -1);
  const target = options.operands.at(-1);
  if (!target) return undefined;
  if (REMOTE_PATH.test(target.text)) return machine.send(target, { body: sources.map((path) => machine.read(path)) });
  if (options.has('--delete')) machine.remove(target, true);
  const remote = sources.find(({ text }) => REMOTE_PATH.test(text));
  if (remote) machine.send(remote);
  return remote ? undefined : run.run([literal('cp'), ...options.operands]);
}

export const NETWORK_PROGRAMS: Program[] = [
  [/^curl$/, curl],
  [/^wget$/, wget],
  [
    /^(?:irm|iwr|invoke-webrequest|invoke-restmethod|https?|xh)$/,
    ({ machine, args, input }) =>
      machine.send(args.find(({ text }) => /^https?:|^[\w-]+\.\w/.test(text)) ?? machine.unknown(), { body: [input] }),
  ],
  [/^(?:nc|ncat|netcat|telnet)$/, netcat],
  [/^socat$/, socat],
  [
    /^openssl$/,
    ({ machine, args, input }) => {
      const options = optionsOf(args, flags('-connect -in -out -k -pass'));
      const [peer] = options.values('-connect');
      if (peer) return machine.connect(peer, input);
      if (!args.some(({ text }) => /^(?:enc|base64|aes.*)$/.test(text))) return machine.unknown();
      const content = options.values('-in').map((path) => machine.read(path))[0] ?? input ?? machine.unknown();
      return options.has('-d') ? machine.decoded('base64', content) : machine.unknown(content.taints);
    },
  ],
  [/^ssh$/, ssh],
  [
    /^(?:scp|rsync)$/,
    (run) => copyRemotely(run, optionsOf(run.args, run.name === 'scp' ? SSH_VALUES : flags('-e --exclude --include'))),
  ],
  [
    /^(?:dig|nslookup|host|ping)$/,
    ({ machine, args }) => {
      const name = args.find(({ text }) => /^[^-+@].*\.[a-z]/i.test(text));
      return name ? machine.send(literal(name.text), { body: [name] }) : machine.unknown();
    },
  ],
  [
    /^(?:mailx?|sendmail|mutt)$/,
    ({ machine, args, input }) => {
      const attached = optionsOf(args, flags('-a -A -s'))
        .values('-a', '-A')
        .map((path) => machine.read(path));
      machine.send(args.findLast(({ text }) => text.includes('@')) ?? machine.unknown(), {
        body: [input, ...attached],
      });
      return undefined;
    },
  ],
];
