import { isFixedAddress } from '../addresses.js';
import { privateDataFromFunction } from '../private-data.js';
import { hasHole, taintsOf, union, type Taint, type Value } from '../value.js';
import { optionsIn, type Call } from './call.js';

const ADDRESS_OPTION = /^(?:host(?:name)?|server|endpoint|broker|domain)$/i;
const UPLOADS_FILE = /upload|^f?put|attach|send_?file|^stor/i;
const STORES = /^(?:upload\w*|put_?object\w*)$/i;
const CONFIGURES = /^(?:connect|init|configure|login|setup)$/i;
// The standard libraries' functions that take an address without contacting it.
const STAYS_LOCAL =
  /^(?:os|path|re|json|JSON|Object|Array|Map|Set|String|util|url|URL\w*|urllib\.parse|logging|console|assert|argparse|\w*Error|Exception|dict|expect|isinstance)\b/;

function addressIn(call: Call): string | undefined {
  const { args, method, symbol } = call;
  const options = [...optionsIn(call)];
  const name = method || symbol.replace(/.*\./, '');
  const bucket =
    options.find(([key]) => /^bucket(?:_?name)?$/i.test(key))?.[1] ??
    (/^bucket$/i.test(name)
      ? args[0]
      : /^boto3.*\.upload_file/.test(symbol) && !/Bucket/.test(symbol)
        ? args[1]
        : undefined);
  if (bucket && /^[\w.-]+$/.test(bucket.text) && (STORES.test(name) || /bucket|PutObject/i.test(name)))
    return `bucket://${bucket.text}`;
  const isHost = ({ text }: Value): boolean => !hasHole(text) && /^[\w-]+(?:\.[\w-]+)+$/.test(text);
  const hosts = [
    ...options.filter(([key]) => ADDRESS_OPTION.test(key)).map(([, value]) => value),
    ...(/connect|client|transport|redis|ftp|smtp/i.test(name)
      ? args.slice(0, 1).flatMap((arg) => arg.items ?? [arg])
      : []),
  ];
  return (
    hosts.find(isHost) ?? [...args, ...options.map(([, value]) => value)].find(({ text }) => isFixedAddress(text))
  )?.text;
}

/**
 * Records what a library without a model is given to send: data, and an address now or when its client was made.
 * Returns the taints that the call adds to its result.
 */
export function traceHandOver(call: Call): readonly Taint[] {
  const { state, symbol, method, receiver, args, named } = call;
  if (!state.followsPrivateData || !symbol) return [];
  const own = state.private(privateDataFromFunction(symbol));
  // A listener hands what it captures to its callbacks.
  for (const callback of own.length > 0 ? named.values() : []) callback.call?.([state.unknown(own)]);
  if (STAYS_LOCAL.test(symbol)) return own;

  const address = addressIn(call);
  const peers =
    address === undefined
      ? (receiver?.taints ?? []).filter(({ kind }) => kind === 'peer')
      : [state.taint('peer', address)];
  if (receiver && address !== undefined && CONFIGURES.test(method)) receiver.taints = union([receiver.taints, peers]);
  const given = [...args, ...named.values()];
  for (const { label } of peers) {
    const files = UPLOADS_FILE.test(method || symbol) ? given.map((path) => state.privateDataIn(path)) : [];
    const attached = (optionsIn(call).get('attachments')?.items ?? []).map((item) =>
      state.privateDataIn(item.fields?.get('path') ?? item),
    );
    state.handOver(label, union([taintsOf(...given), ...files, ...attached]));
  }
  return union([own, peers]);
}
