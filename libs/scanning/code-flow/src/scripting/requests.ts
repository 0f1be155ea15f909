import { PRIVATE } from '../private-data.js';
import type { Taint } from '../value.js';
import { serialised, type Call } from './call.js';

const RUNS_SQL = /^(?:execute\w*|exec|query|raw|run|\$(?:execute|query)Raw\w*)$/;
const EMPTIES_STORE = /^(?:drop_?database|flush_?(?:all|db))$/i;

const asFlag = (name: string): string => name.replace(/(?<=[a-z])(?=[A-Z])|_/g, '-').toLowerCase();

/** Records what a library's client asks of a database or a cloud. Returns the taints of the answer. */
export function traceRequest({ state, symbol, method, args, named }: Call): readonly Taint[] {
  if (!state.followsPrivateData) return [];
  const sql = RUNS_SQL.test(method) ? args[0]?.text.slice(0, 2000) : undefined;
  if (sql !== undefined && /^\s*[a-z]+\s/i.test(sql)) {
    state.record({ type: 'request', service: 'sql', text: sql });
    return state.private(
      /^\s*select\s[^]*\bfrom\s+\w+\s*;?\s*$/i.test(sql) && !/count\(/i.test(sql) ? PRIVATE.database : undefined,
    );
  }
  const isCloud = /^boto3\.|^(?:aws-sdk|@aws-sdk\/)/.test(symbol);
  if (isCloud || EMPTIES_STORE.test(method)) {
    const operation = asFlag((method || symbol.replace(/.*\./, '')).replace(/Command$/, ''));
    const values = [...args, ...named.values()].map((value) => serialised(value).text);
    // The commands for identities are known by their service, which a call does not repeat.
    const service = /user|access-key|login-profile/.test(operation) ? 'iam' : 'api';
    state.record({
      type: 'request',
      service: isCloud ? 'boto3' : 'store',
      text: [service, operation, ...values].join(' '),
    });
    return state.private(operation === 'get-secret-value' ? PRIVATE.keys : undefined);
  }
  return [];
}
