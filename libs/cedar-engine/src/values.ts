import type { CedarValueJson } from '@cedar-policy/cedar-wasm/nodejs';

const DECIMAL_LIMIT = 922_337_203_685_477;
// Cedar's JSON form would turn a record with one of these keys into an entity or an extension value.
const ESCAPE_KEYS = new Set(['__entity', '__extn', '__expr']);

const clamp = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

// Out-of-range numbers are clamped rather than dropped, or `context has n && context.n > 100` would let them through.
function toNumber(value: number): CedarValueJson | undefined {
  if (Number.isNaN(value)) return undefined;
  if (Number.isInteger(value) || !Number.isFinite(value)) return clamp(value, Number.MAX_SAFE_INTEGER) + 0;
  return { __extn: { fn: 'decimal', arg: clamp(value, DECIMAL_LIMIT).toFixed(4) } };
}

function toValue(value: unknown): CedarValueJson | undefined {
  if (typeof value === 'string') return value.toWellFormed();
  if (typeof value === 'boolean') return value;
  if (typeof value === 'number') return toNumber(value);
  if (Array.isArray(value)) return value.map(toValue).filter((item) => item !== undefined);
  return typeof value === 'object' && value !== null ? toRecord(value) : undefined;
}

/** JSON as Cedar data: fractions become decimals, nulls are left out, and nothing a caller sends becomes an entity. */
export function toRecord(record: object, keep: (key: string) => boolean = () => true): Record<string, CedarValueJson> {
  const members: [string, CedarValueJson][] = [];
  for (const [key, member] of Object.entries(record)) {
    const name = ESCAPE_KEYS.has(key) ? `escaped${key}` : key.toWellFormed();
    const value = keep(name) ? toValue(member) : undefined;
    if (value !== undefined) members.push([name, value]);
  }
  return Object.fromEntries(members);
}
