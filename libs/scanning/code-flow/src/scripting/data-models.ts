import type { Encoding } from '../decoding.js';
import { concat, hasHole, hasTaint, literal, taintsOf, type Value } from '../value.js';
import { argument, serialised, type Call, type Model } from './call.js';

const decoding =
  (encoding: Encoding): Model[1] =>
  (call) =>
    call.state.decoded(encoding, argument(call, 0));

function decodeNamed(call: Call, data: Value, name: string): Value {
  const encoding = (['base64', 'hex', 'rot13'] as const).find((each) => name.replace(/[-_]/g, '').startsWith(each));
  return encoding ? call.state.decoded(encoding, data) : data;
}

function fromCodes({ state, args }: Call): Value {
  const codes = args.flatMap((arg) => arg.items ?? [arg]).map(({ text }) => Number(text));
  const taints = [state.taint('decoded', 'character codes')];
  // Parsers often make characters from computed codes. Only codes that are written out in the script count as
  // obfuscation.
  if (codes.some(Number.isNaN)) return state.unknown(codes.length >= 8 ? taints : taintsOf(...args));
  return literal(codes.map((code) => String.fromCharCode(code)).join(''), taints);
}

function join({ language, receiver, args: [first] }: Call): Value | undefined {
  const [list, separator] = language === 'python' ? [first, receiver] : [receiver, first ?? literal(',')];
  if (list && hasTaint(list, 'decoded') && !list.items) return list;
  return list?.items && separator && concat(list.items, separator.text);
}

function format({ receiver, args, named }: Call): Value | undefined {
  const rest = [...args];
  const text = receiver?.text.replace(
    /(?<!\$)\{(\w*)\}/g,
    (_, key: string) => (named.get(key) ?? args[Number(key || NaN)] ?? rest.shift())?.text ?? '',
  );
  return text === undefined ? undefined : literal(text, taintsOf(receiver, ...args, ...named.values()));
}

function replace({ receiver, args: [from, to] }: Call): Value | undefined {
  if (!receiver || !from?.text || !to || to.call || hasHole(from.text) || receiver.text.length * to.text.length > 1e6)
    return undefined;
  return literal(
    receiver.text.replaceAll(from.text, () => to.text),
    taintsOf(receiver, to),
  );
}

function mapItems(call: Call): Value | undefined {
  const [first, second] = call.args;
  const list = call.receiver ?? second;
  if (list && first?.symbol && /^(?:chr|String\.fromCharCode)$/.test(first.symbol))
    return fromCodes({ ...call, args: [list] });
  if (!list || !first?.call) return undefined;
  const items: Value[] = [];
  call.forEachItem(list, (item) => items.push(first.call?.([item]) ?? item));
  // A long list is not iterated in full, but one of its numbers shows whether they are being turned into characters.
  const isCodes = (list.items?.length ?? 0) >= 8 && list.items?.every(({ text }) => /^(?:0x\w+|\d+)$/.test(text));
  if (isCodes && items.some((item) => hasTaint(item, 'decoded')))
    return { ...call.state.unknown(), items: [fromCodes({ ...call, args: [list] })] };
  return /filter|find/.test(call.method) ? list : { ...call.state.unknown(), items };
}

function promise({ state, args: [executor] }: Call): Value {
  const settled: Value[] = [];
  const resolve = (values: Value[]): Value => literal(String(settled.push(...values)));
  executor?.call?.([{ ...state.unknown(), call: resolve }]);
  return settled[0] ?? state.unknown();
}

export const DATA_MODELS: Model[] = [
  [/^(?:atob|base64\.(?:(?:urlsafe_|standard_)?[ab]\d\ddecode|decodebytes)|binascii\.a2b_base64)$/, decoding('base64')],
  [/^(?:byte(?:s|array)\.fromhex|binascii\.(?:unhexlify|a2b_hex))$/, decoding('hex')],
  [
    /^(?:(?:zlib|gzip|bz2|lzma)\.decompress|zlib\.(?:inflate|gunzip|unzip|brotliDecompress)\w*)$/,
    decoding('compression'),
  ],
  [
    /^(?:unescape|decodeURIComponent)$/,
    (call) => (/(?:%\w\w){4}/.test(argument(call, 0).text) ? decoding('percent-encoding')(call) : call.args[0]),
  ],
  [
    /^(?:Buffer(?:\.from)?|codecs\.(?:de|en)code|bytes|bytearray)$/,
    (call) => {
      const data = argument(call, 0);
      return data.items ? fromCodes({ ...call, args: [data] }) : decodeNamed(call, data, call.args[1]?.text ?? '');
    },
  ],
  [/^(?:chr|String\.from(?:CharCode|CodePoint))$/, fromCodes],
  [
    /^(?:str|String|compile|list|sorted|tuple|(?:util\.)?promisify|Promise\.(?:resolve|all)|textwrap\.dedent|shlex\.quote|URL)$/,
    ({ args }) => args[0],
  ],
  [/^shlex\.split$/, ({ args }) => args[0]],
  [/^(?:json\.dumps|JSON\.stringify)$/, ({ args: [value] }) => value && serialised(value)],
  [/^Promise$/, promise],
  [/\.then$/, ({ receiver, args: [next] }) => receiver && next?.call?.([receiver])],
  [/\.(?:catch|finally)$/, ({ receiver }) => receiver],
  [
    /\.(?:toString|decode|encode|strip|rstrip|lstrip|trim|read|expanduser|resolve|absolute|as_posix|getvalue)$/,
    ({ state, receiver, args }) => {
      if (!receiver || (receiver.symbol !== undefined && receiver.taints.length === 0)) return undefined;
      return /^(?:base64|hex)/.test(args[0]?.text ?? '')
        ? state.unknown(receiver.taints)
        : literal(receiver.text, taintsOf(receiver));
    },
  ],
  [
    /^\.split$/,
    ({ receiver, args: [separator] }) => {
      if (!receiver || hasHole(receiver.text) || receiver.text.length > 2000 || hasHole(separator?.text ?? ''))
        return undefined;
      return {
        ...receiver,
        items: receiver.text.split(separator?.text ?? ' ').map((text) => literal(text, receiver.taints)),
      };
    },
  ],
  [
    /^\.reverse$/,
    ({ state, receiver }) => {
      if (!receiver?.items?.every(({ text }) => text.length === 1)) return undefined;
      return { ...state.unknown(), items: [state.decoded('reversal', concat(receiver.items))] };
    },
  ],
  [/\.join$/, join],
  [/^\.format$/, format],
  [/^\.replace(?:All)?$/, replace],
  [/\.get$/, (call) => (call.receiver && call.args[0] ? call.member(call.receiver, call.args[0]) : undefined)],
  [
    /\.setdefault$/,
    ({ receiver, args: [key, fallback] }) => {
      if (!receiver || !key || !fallback) return undefined;
      if (!receiver.fields?.has(key.text)) (receiver.fields ??= new Map()).set(key.text, fallback);
      return receiver.fields.get(key.text);
    },
  ],
  [/^map$|\.(?:map|flatMap|forEach|filter|find)$/, mapItems],
];
