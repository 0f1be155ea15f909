import type { Harness, Scope } from '@capstan/harnesses';
import { shellWord } from '@capstan/text';
import type { Unit } from './units.js';

// The harness's timeout: well above the hook's own deadline, so that the hook always answers first.
const HARNESS_SECONDS = 20;

/**
 * The settings entries or plugin that register Capstan's hook with a harness. `program` is the command that runs
 * Capstan.
 */
export function capstanHookUnits(
  { id, layout: { hooks, hookPlugin } }: Harness,
  scope: Scope,
  program: string[],
): Unit[] {
  const [owners, words] = [[`guard:${id}`], [...program, 'hook', id]];
  const plugin = hookPlugin?.[scope];
  if (hookPlugin && plugin) return [{ path: plugin, owners, content: Buffer.from(hookPlugin.source(words)) }];
  const path = hooks?.[scope]?.replace('{name}', 'capstan');
  if (!hooks || !path) return [];
  // Exit code 2 blocks the call. Without it, a missing or crashed program would let the call through.
  const command = `${words.map(shellWord).join(' ')} || exit 2`;
  return hooks.capstanEvents.map(([event, matcher]) => ({
    path,
    owners,
    key: [hooks.key, event],
    isItem: true,
    required: hooks.required,
    value: JSON.parse(
      JSON.stringify(hooks.item({ command, matcher, seconds: HARNESS_SECONDS, isCapstanHook: !/start/i.test(event) })),
    ) as unknown,
  }));
}
