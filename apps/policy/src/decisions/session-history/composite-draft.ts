import type { CompositeDraft } from '@capstan/api';
import { MASK } from '@capstan/secrets';
import { canonicalJson, plural } from '@capstan/text';
import type { GatewayCalls } from './gateway-calls.js';

interface Parameter {
  name: string;
  type: string | undefined;
  /** Equal for the arguments that may share it. Undefined if none may. */
  key: string | undefined;
  steps: string[];
}

const MAX_ARGUMENTS = 50;

// The CLI fills in `${env:NAME}` and `${file:PATH}` in a gateway's file, so no agent or backend may put one into a draft.
const isUsableName = (name: string): boolean => !name.includes(MASK) && !name.includes('${');

/** A name that a placeholder can hold, and that is not `taken`. */
function freeName(wanted: string, taken: string[]): string {
  const base =
    wanted
      .replace(/[^\w-]+/g, '_')
      .replace(/^_+/, '')
      .slice(0, 56) || 'value';
  let name = base;
  for (let number = 2; taken.includes(name); number++) name = `${base}_${number}`;
  return name;
}

function typeOf(value: unknown): string | undefined {
  if (value === MASK || value === null) return undefined;
  return Array.isArray(value) ? 'array' : typeof value;
}

function keyOf(argument: string, value: unknown): string | undefined {
  const json = canonicalJson(value);
  // Two values that are masked alike may have differed.
  if (json.includes(MASK)) return undefined;
  // Unrelated switches and empty values are often equal by chance.
  return /^(?:true|false|null|""|\[\]|\{\})$/.test(json) ? `${json} ${argument}` : json;
}

/** Makes each call a step, and each argument a parameter. No recorded value is in the result. */
export function draftOf(name: string, sessionId: string, { gateway, calls, failed }: GatewayCalls): CompositeDraft {
  const [parameters, steps, notes]: [Parameter[], CompositeDraft['composite']['steps'], string[]] = [[], [], []];
  function placeholderOf(step: string, argument: string, value: unknown): string {
    const key = keyOf(argument, value);
    let parameter = parameters.find((each) => key !== undefined && each.key === key && !each.steps.includes(step));
    if (!parameter) {
      const taken = parameters.map((each) => each.name);
      parameters.push((parameter = { name: freeName(argument, taken), type: typeOf(value), key, steps: [] }));
    }
    parameter.steps.push(step);
    return `{{params.${parameter.name}}}`;
  }

  if (failed > 0) notes.push(`Left out: ${plural(failed, 'call')} that did not succeed.`);
  for (const { backend, tool, arguments: given } of calls) {
    if (!isUsableName(tool)) {
      notes.push(`Left out: a call to ${backend}, whose tool has a name that a gateway's file cannot hold.`);
      continue;
    }
    const id = freeName(
      tool,
      steps.map((step) => step.id),
    );
    const all = Object.entries(given ?? {});
    const usable = all.filter(([argument]) => isUsableName(argument)).slice(0, MAX_ARGUMENTS);
    if (!given) notes.push(`Add the arguments of the step ${id}. They were too large to record.`);
    if (usable.length < all.length)
      notes.push(
        `Left out of the step ${id}: ${plural(all.length - usable.length, 'argument')} with a masked or unusable name, or past the first ${MAX_ARGUMENTS}.`,
      );
    const placeholders = usable.map(([argument, value]) => [argument, placeholderOf(id, argument, value)] as const);
    steps.push({ id, backend, tool, arguments: Object.fromEntries(placeholders) });
  }

  const properties = parameters.map(
    ({ name: own, type, steps: users }) => [own, { type, description: `For ${users.join(', ')}.` }] as const,
  );
  const inputSchema = {
    type: 'object',
    properties: Object.fromEntries(properties),
    required: parameters.map((each) => each.name),
  };
  const description = `Runs ${steps.map(({ id }) => id).join(', then ')}. Drafted from the session ${sessionId}.`;
  return { gateway, composite: { name, description, inputSchema, steps }, notes };
}
