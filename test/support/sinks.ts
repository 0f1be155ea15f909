import { collect } from '@capstan/client';
import { onTestFinished } from 'vitest';
import { toolCall } from './requests.js';
import type { Stack } from './stack.js';

/** A sink's filter that passes only decisions. */
export const DECISIONS = { type: ['*.decision.made'] };

/** A workspace whose sinks are removed at the end of the test. */
export async function sinkWorkspace(stack: Stack) {
  const made = await stack.newWorkspace();
  const sinks = made.client.audit;
  onTestFinished(async () => {
    for (const { name } of await collect(sinks.sinks())) await sinks.removeSink(name);
  });
  /** Resolves with the decisions' ids once the journal has them. */
  async function decide(count: number, tool = 'weather', args = {}) {
    const ids = [];
    for (let n = 0; n < count; n++) ids.push((await made.client.decide(toolCall(tool, args))).id);
    await stack.recordOf(ids.at(-1)!, made.client);
    return ids;
  }
  return {
    ...made,
    sinks,
    decide,
    stateOf: async (name: string) => (await collect(sinks.sinks())).find((sink) => sink.name === name)!,
    entries: async () =>
      (await stack.sql('SELECT body FROM audit.entries WHERE workspace = $1', [made.workspace])).map(
        ({ body }) => JSON.parse(body) as { type: string },
      ),
  };
}
