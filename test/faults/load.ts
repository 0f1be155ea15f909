import { setTimeout as sleep } from 'node:timers/promises';
import { CapstanClient, collect } from '@capstan/client';
import type { Deployment } from '../support/deployment.js';
import { CRITICAL_BODY, makeFolder, skill } from '../support/files.js';

/** Reads and writes to every service, through the ingress, until it is stopped. Whatever fails is not retried. */
export function startLoad(site: Deployment, agentKey: string) {
  const [admin, agent] = [site.token, agentKey].map(
    (token) => new CapstanClient({ url: site.url, token, timeoutMs: 20_000 }),
  ) as [CapstanClient, CapstanClient];
  const acknowledged = {
    decisions: [] as string[],
    calls: [] as string[],
    keys: [] as string[],
    sources: [] as string[],
    registries: [] as string[],
    gateways: [] as string[],
  };
  const tally = { refused: 0, reads: 0, unadmittedServed: [] as string[] };
  let isRunning = true;

  async function repeat(pauseMs: number, work: (n: number) => Promise<unknown>) {
    for (let n = 0; isRunning; n++) {
      await work(n).catch(() => tally.refused++);
      await sleep(pauseMs);
    }
  }
  const writing = (list: string[], pauseMs: number, write: (name: string) => Promise<unknown>) =>
    repeat(pauseMs, (n) => write(`load-${n}`).then(() => list.push(`load-${n}`)));

  async function callThroughGateway(name: string) {
    const response = await fetch(`${site.url}/mcp/main`, {
      method: 'POST',
      headers: {
        authorization: `Bearer ${agentKey}`,
        'content-type': 'application/json',
        accept: 'application/json, text/event-stream',
      },
      body: JSON.stringify({
        jsonrpc: '2.0',
        id: 1,
        method: 'tools/call',
        params: { name: 'echo', arguments: { mark: name } },
      }),
      signal: AbortSignal.timeout(20_000),
    });
    if (!(await response.text()).includes(name)) throw new Error('The call failed.');
  }

  async function tryToGetTheUnadmitted() {
    const listed = [...(await collect(agent.capabilities())), ...(await agent.search('unsafe')).items];
    tally.unadmittedServed.push(...listed.map(({ name }) => name).filter((name) => name.startsWith('unsafe')));
    const newest = `unsafe-${acknowledged.sources.at(-1)}`;
    if (await agent.archive(newest).then(Boolean, () => false)) tally.unadmittedServed.push(newest);
    tally.reads++;
  }

  const loops = [
    ...[1, 2].map(() =>
      repeat(30, async (n) =>
        acknowledged.decisions.push(
          (await agent.decide({ action: 'call_tool', resource: { type: 'Tool', id: `t${n}` } })).id,
        ),
      ),
    ),
    writing(acknowledged.calls, 300, callThroughGateway),
    writing(acknowledged.keys, 700, (subject) => admin.createKey({ subject, roles: ['agent'] })),
    writing(acknowledged.registries, 1500, (name) => admin.setRegistry(name, { sources: ['scheduled'] })),
    writing(acknowledged.gateways, 2000, (name) => admin.setGateway(name, {})),
    writing(acknowledged.sources, 2000, (name) =>
      admin.addSource({
        name,
        location: makeFolder({
          'a/SKILL.md': skill(`safe-${name}`),
          'b/SKILL.md': skill(`unsafe-${name}`, { body: CRITICAL_BODY }),
        }),
      }),
    ),
    repeat(300, tryToGetTheUnadmitted),
  ];
  return {
    acknowledged,
    tally,
    async stop() {
      isRunning = false;
      await Promise.all(loops);
    },
  };
}
