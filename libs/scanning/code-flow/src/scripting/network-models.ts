import { concat, hasHole, literal, taintsOf, union, type Value } from '../value.js';
import { argument, optionsIn, yielding, type Call, type Model } from './call.js';

const HEADER_OPTIONS = /^(?:headers|auth|cookies)$/;
const URL_OPTIONS = /^(?:url|uri|host|hostname|path|params|baseURL|base_url)$/;
// These configure the connection and are not sent.
const UNSENT_OPTIONS = /^(?:cert|key|ca|pfx|agent|dispatcher|verify|proxies|proxy|context|timeout|signal|method|env)$/;
const HTTP_CLIENT = String.raw`(?:requests|httpx|aiohttp|urllib3|axios|got|ky|superagent|undici|needle)(?:\.\w+\(\))?`;

function request(call: Call): Value {
  const { state, args, receiver } = call;
  const options = optionsIn(call);
  const positional = args.filter(
    (arg, at) => !arg.call && !(at === 0 && /^(?:GET|POST|PUT|PATCH|DELETE|HEAD)$/i.test(arg.text)),
  );
  const [first, ...rest] = positional;
  const inOptions = concat(
    [...options].filter(([name]) => /^(?:url|uri|host|hostname)$/.test(name)).map(([, value]) => value),
  );
  const given = first && !first.fields ? first : inOptions.text ? inOptions : state.unknown();
  const isRelative = receiver?.address !== undefined && !/^https?:/.test(given.text);
  const url = isRelative ? concat([literal(receiver.address ?? ''), given], '/') : given;

  const pick = (test: (name: string) => boolean): Value[] =>
    [...options].filter(([name]) => test(name)).map(([, value]) => value);
  const body = pick((name) => ![HEADER_OPTIONS, URL_OPTIONS, UNSENT_OPTIONS].some((names) => names.test(name)));
  const loose = rest.map((arg) => (arg.fields ? literal('', arg.taints) : arg));
  const destination = literal(url.text, taintsOf(url, ...pick((name) => URL_OPTIONS.test(name))));
  const answer = state.send(destination, {
    header: pick((name) => HEADER_OPTIONS.test(name)),
    body: [...body, ...loose],
  });
  if (call.symbol.endsWith('urlretrieve')) {
    const path = argument(call, 1, 'filename');
    state.write(path.text, answer);
    return { ...state.unknown(), items: [path] };
  }
  // A `Request` is only opened later, and then stands for its address.
  if (call.symbol.endsWith('.Request')) return { ...literal(url.text), address: url.text };
  return yielding(call, { ...answer, address: url.text });
}

function addressIn(call: Call): Value {
  const parts = call.args.flatMap((arg) => arg.items ?? [...(arg.fields?.values() ?? [arg])]);
  return (
    parts.find(({ text }) => /[a-z]\.[a-z]|\d\.\d|localhost/i.test(text) && !hasHole(text)) ?? call.state.unknown()
  );
}

function socket(call: Call): Value {
  return yielding(call, { ...call.state.connect(addressIn(call)), symbol: 'socket()' });
}

/** Models `connect` and `open`, which give an address to a socket or request that was created without one. */
function attach(call: Call): Value | undefined {
  const { state, receiver } = call;
  if (!receiver) return undefined;
  receiver.address = addressIn(call).text;
  state.send(literal(receiver.address));
  return yielding(call, receiver);
}

function transmit(call: Call): Value | undefined {
  const { state, receiver, args, named, method } = call;
  const address = method === 'pipe' ? args[0]?.address : method === 'sendto' ? addressIn(call).text : receiver?.address;
  if (address === undefined) return undefined;
  const sent = method === 'pipe' ? [receiver] : [...args, ...named.values()];
  const answer = state.send(
    literal(address),
    /header|login|auth|^set$/i.test(method) ? { header: sent } : { body: sent },
  );
  return {
    ...answer,
    address,
    taints: union([answer.taints, receiver?.taints.filter(({ kind }) => kind === 'socket') ?? []]),
  };
}

function client(call: Call): Value {
  const options = optionsIn(call);
  const base = options.get('base_url') ?? options.get('baseURL');
  return { ...call.state.unknown(), symbol: `${call.symbol}()`, address: base?.text };
}

export const NETWORK_MODELS: Model[] = [
  [
    /^(?:requests|httpx|aiohttp|urllib3|axios|got|ky)\.(?:\w*Session|session|\w*Client|PoolManager|create|extend)$/,
    client,
  ],
  [new RegExp(String.raw`^${HTTP_CLIENT}\.(?:get|post|put|patch|delete|head|request|stream|fetch)$`), request],
  [
    /^(?:fetch|node-fetch|cross-fetch|axios|got|navigator\.sendBeacon|https?\.(?:request|get)|urllib2?(?:\.request)?\.(?:urlopen|Request|urlretrieve))$/,
    request,
  ],
  [/^http\.client\.HTTPS?Connection\(\)\.request$/, request],
  [
    /^(?:http\.client\.HTTPS?Connection|smtplib\.SMTP\w*|ftplib\.FTP\w*|XMLHttpRequest)$/,
    (call) => {
      const address = argument(call, 0, 'host').text;
      return {
        ...call.state.unknown([call.state.taint('download', address)]),
        symbol: `${call.symbol}()`,
        address,
      };
    },
  ],
  [
    /^(?:socket\.(?:socket|create_connection|create_server)|asyncio\.open_connection|(?:net|tls)\.(?:connect|createConnection|Socket|createServer)|dgram\.createSocket|WebSocket|ws(?:\.WebSocket)?|websockets?\.(?:connect|create_connection))$/,
    socket,
  ],
  [/^socket\(\)\.connect$|^XMLHttpRequest\(\)\.open$/, attach],
  [
    /\.(?:write|end|send|sendall|sendto|sendmail|send_message|storbinary|storlines|pipe|setRequestHeader|setHeader|add_header|login)$/,
    transmit,
  ],
  [
    /^(?:socket\.(?:gethostbyname|getaddrinfo)|dns\.(?:promises\.|resolver\.)?(?:resolve\w*|lookup))$/,
    (call) => {
      const name = argument(call, 0);
      return yielding(call, call.state.send(literal(name.text), { body: [name] }), 1);
    },
  ],
];
