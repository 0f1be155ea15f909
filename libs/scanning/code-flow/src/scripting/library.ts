import { hasHole, literal, narrowed, taintsOf, union, type Value } from '../value.js';
import type { Call, Model } from './call.js';
import { DATA_MODELS } from './data-models.js';
import { FILE_MODELS } from './file-models.js';
import { traceHandOver } from './hand-overs.js';
import { NETWORK_MODELS } from './network-models.js';
import { PROCESS_MODELS } from './process-models.js';
import { traceRequest } from './requests.js';

const MODELS: Model[] = [...PROCESS_MODELS, ...NETWORK_MODELS, ...FILE_MODELS, ...DATA_MODELS];
const MUTATES =
  /^(?:append|push|unshift|extend|update|add|set|insert|write|writestr|attach|set_content|add_attachment)$/;
const PICKS = /^(?:split|partition|match|search|findall|group|exec|startswith|find)$/;
// Functions whose result is only a fact about their input, such as a hash or a length, and so carries no taint.
const DIGESTS = /hash|hmac|sha\d|md5|\bsign|jwt|\blen$|\bbool$|exists|^is[A-Z_]|includes$|startswith$|\btest$|\.keys$/i;
const ENCODES =
  /encode|^btoa$|hex|quote|compress|gzip|deflate|encrypt|URLSearchParams|Blob|^dict$|fromEntries|entries|assign/i;
const MAX_CACHED = 5000;

const modelsByName = new Map<string, Model[]>();

/** Finds the models for a library symbol, or for `.method` when the receiver is the script's own value. */
function modelsFor(name: string): Model[] {
  let models = modelsByName.get(name);
  if (!models) {
    if (modelsByName.size >= MAX_CACHED) modelsByName.clear();
    modelsByName.set(name, (models = MODELS.filter(([callee]) => callee.test(name))));
  }
  return models;
}

/** The fallback model for an unknown function: its result carries the taints of its arguments. */
function passThrough(call: Call, name: string): Value {
  const { state, receiver, method, args, named, symbol } = call;
  const given = [...args, ...named.values()];
  if (receiver && MUTATES.test(method)) {
    if (receiver.items && receiver.items.length < 1000)
      receiver.items.push(...args.flatMap((arg) => (method === 'extend' ? (arg.items ?? [arg]) : [arg])));
    else receiver.taints = union([receiver.taints, taintsOf(...given)]);
  }
  let taints = DIGESTS.test(name) || DIGESTS.test(method) ? [] : taintsOf(receiver, ...given);
  // A key that is passed to a library usually configures a client, so the result does not carry its taint.
  if (!ENCODES.test(name))
    taints = taints.filter(
      ({ kind }) => (kind !== 'secret' && kind !== 'decoded') || receiver?.taints.some((own) => own.kind === kind),
    );
  if (PICKS.test(method)) taints = narrowed(taints);
  taints = union([taints, traceHandOver(call), traceRequest(call)]);

  const result = { ...state.unknown(taints), symbol: symbol ? `${symbol}()` : undefined, address: receiver?.address };
  const answers = args.flatMap(
    (arg) => arg.call?.([{ ...result, symbol: undefined }, literal(result.text, taints)]) ?? [],
  );
  result.taints = union([taints, taintsOf(...answers)]);
  return result;
}

/** Simulates a call of a function that the script did not define, by the first model that gives a result. */
export function callLibrary(given: Call): Value {
  // A library's function can be a callback too, as in `.then(eval)`.
  const callable = (arg: Value): Value =>
    (arg.call ?? !arg.symbol)
      ? arg
      : {
          ...arg,
          call: (args) => callLibrary({ ...given, symbol: arg.symbol ?? '', method: '', receiver: undefined, args }),
        };
  const call = /^(?:then|on|once|forEach)$/.test(given.method) ? { ...given, args: given.args.map(callable) } : given;
  const name = call.symbol || `.${hasHole(call.method) ? '' : call.method}`;
  for (const [, apply] of modelsFor(name)) {
    const result = apply(call);
    if (result) return result;
  }
  return passThrough(call, name);
}
