// Decisions for each CPU-second beside Cerbos, and with a hundred times the policies.

import { randomUUID } from 'node:crypto';
import type { ModeChange } from '@capstan/api';
import { CapstanClient } from '@capstan/client';
import { packagePath } from '@capstan/locations';
import { Client, credentials, Metadata } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { Pool } from 'undici';
import { methodOf } from '../support/grpc.js';
import { withCerbos } from './cerbos.js';
import { cpuSecondsOf, inParallel, percentile, withCapstan, withInfrastructure } from './harness.js';

const RULES = 100;
const ROUNDS = Number(process.env.CAPSTAN_TEST_RUNS ?? 5);
const BATCH = 50;

// Each tool has two rules: a team may call it, and nobody may above an amount.
const cedarOf = (rules: number) =>
  Array.from({ length: rules / 2 }, (_, n) => {
    const scope = `action == Action::"call_tool", resource == Tool::"tool${n}"`;
    return `permit (principal in THVGroup::"team${n % 5}", ${scope}) when { context.arg_region == "eu" };\nforbid (principal, ${scope}) when { context.arg_amount > 500 };`;
  }).join('\n');

const cerbosPolicies = Array.from({ length: RULES / 2 }, (_, n) => ({
  apiVersion: 'api.cerbos.dev/v1',
  resourcePolicy: {
    version: 'default',
    resource: `tool${n}`,
    rules: [
      {
        actions: ['call_tool'],
        effect: 'EFFECT_ALLOW',
        roles: [`team${n % 5}`],
        condition: { match: { expr: 'R.attr.region == "eu"' } },
      },
      {
        actions: ['call_tool'],
        effect: 'EFFECT_DENY',
        roles: ['*'],
        condition: { match: { expr: 'R.attr.amount > 500' } },
      },
    ],
  },
}));

/** Fifty principals' worth of fifty calls each. Some are allowed, some forbidden, and some not permitted. */
const GROUPS = Array.from({ length: 50 }, (_, who) =>
  Array.from({ length: BATCH }, (_, n) => {
    const call = {
      user: `user${who}`,
      team: `team${who % 5}`,
      tool: `tool${(who + (n % 4 === 0 ? n : n * 5)) % 50}`,
      region: n % 7 === 0 ? 'us' : 'eu',
      amount: (who * 37 + n * 101) % 700,
    };
    return {
      ...call,
      isAllowed: Number(call.tool.slice(4)) % 5 === who % 5 && call.region === 'eu' && call.amount <= 500,
    };
  }),
);
type Call = (typeof GROUPS)[number][number];
const SINGLES = GROUPS.flat().map((call) => [call]);

interface Way {
  pids: number[];
  /** Sends one message, and returns whether each of its calls was allowed. */
  ask: (at: number) => Promise<boolean[]>;
}

const boxed = (value: string | number) => (typeof value === 'string' ? { stringValue: value } : { numberValue: value });

function overGrpc(
  address: string,
  method: any,
  messages: object[],
  read: (response: any) => boolean[],
  token?: string,
): Way['ask'] {
  const client = new Client(address, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  const encoded: Buffer[] = messages.map((message) => method.requestSerialize(message));
  const metadata = new Metadata();
  if (token) metadata.set('authorization', `Bearer ${token}`);
  return (at) =>
    new Promise((resolve, reject) => {
      client.makeUnaryRequest(
        method.path,
        (bytes: Buffer) => bytes,
        method.responseDeserialize,
        encoded[at % encoded.length]!,
        metadata,
        (error, response) => (error ? reject(error) : resolve(read(response))),
      );
    });
}

function overHttp(
  url: string,
  path: string,
  messages: object[],
  read: (response: any) => boolean[],
  token?: string,
): Way['ask'] {
  const pool = new Pool(url, { connections: 32 });
  const bodies = messages.map((message) => JSON.stringify(message));
  const headers = { 'content-type': 'application/json', ...(token ? { authorization: `Bearer ${token}` } : {}) };
  return async (at) =>
    read(await (await pool.request({ path, method: 'POST', headers, body: bodies[at % bodies.length] })).body.json());
}

function capstanWays(url: string, grpc: string, token: string, pids: number[]) {
  const request = ({ user, team, tool, region, amount }: Call, wrap: boolean) => ({
    principal: { type: 'Client', id: user, groups: [team] },
    action: 'call_tool',
    resource: { type: 'Tool', id: tool },
    context: wrap
      ? { fields: { arg_region: boxed(region), arg_amount: boxed(amount) } }
      : { arg_region: region, arg_amount: amount },
  });
  const allows = ({ outcome }: any) => outcome === 'allow';
  const method = (name: string) => methodOf('capstan.policy.v1.PolicyService', name);
  return {
    single: {
      pids,
      ask: overGrpc(
        grpc,
        method('Decide'),
        SINGLES.map(([call]) => request(call!, true)),
        (answer) => [allows(answer)],
        token,
      ),
    },
    http: {
      pids,
      ask: overHttp(
        url,
        '/v1/decisions',
        SINGLES.map(([call]) => request(call!, false)),
        (answer) => [allows(answer)],
        token,
      ),
    },
    batch: {
      pids,
      ask: overGrpc(
        grpc,
        method('DecideBatch'),
        GROUPS.map((calls) => ({ requests: calls.map((call) => request(call, true)) })),
        ({ responses }) => responses.map(allows),
        token,
      ),
    },
  };
}

function cerbosWays(url: string, grpc: string, pids: number[]) {
  const request = (calls: Call[], wrap: (value: string | number) => unknown) => ({
    principal: { id: calls[0]!.user, roles: [calls[0]!.team] },
    resources: calls.map(({ tool, region, amount }) => ({
      actions: ['call_tool'],
      resource: { kind: tool, id: tool, attr: { region: wrap(region), amount: wrap(amount) } },
    })),
  });
  const read = ({ results }: any) => results.map(({ actions }: any) => [1, 'EFFECT_ALLOW'].includes(actions.call_tool));
  const method = (loadSync(packagePath('test/benchmarks/peers/cerbos.proto'))['cerbos.svc.v1.CerbosService'] as any)
    .CheckResources;
  return {
    single: {
      pids,
      ask: overGrpc(
        grpc,
        method,
        SINGLES.map((calls) => request(calls, boxed)),
        read,
      ),
    },
    http: {
      pids,
      ask: overHttp(
        url,
        '/api/check/resources',
        SINGLES.map((calls) => request(calls, (value) => value)),
        read,
      ),
    },
    batch: {
      pids,
      ask: overGrpc(
        grpc,
        method,
        GROUPS.map((calls) => request(calls, boxed)),
        read,
      ),
    },
  };
}

/** Every answer is checked, so that neither side can be fast by being wrong. */
async function rateOf({ pids, ask }: Way, calls: Call[][], messages: number): Promise<number> {
  const before = cpuSecondsOf(pids);
  await inParallel(messages, calls[0]!.length > 1 ? 8 : 32, async (at) => {
    const [answers, expected] = [await ask(at), calls[at % calls.length]!.map(({ isAllowed }) => isAllowed)];
    if (answers.join() !== expected.join()) throw new Error(`Expected ${expected.join()}, got ${answers.join()}`);
  });
  return (messages * calls[0]!.length) / (cpuSecondsOf(pids) - before);
}

/** The two take turns, after one round each to warm up. */
async function compare(title: string, names: string[], ways: Way[], calls: Call[][], target: string) {
  const rates: number[][] = ways.map(() => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [at, way] of ways.entries()) {
      const rate = await rateOf(way, calls, calls === GROUPS ? 400 : 8000);
      if (round > 0) rates[at]!.push(rate);
    }
  }
  const ratios = rates[0]!.map((rate, round) => rate / rates[1]![round]!);
  const each = names.map((name, at) => `${name} ${percentile(rates[at]!, 0.5).toFixed(0)}`).join(', ');
  console.log(
    `${title}: decisions per CPU-second: ${each}; ratio ${percentile(ratios, 0.5).toFixed(2)} (${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}; target ${target})`,
  );
}

type WorkspaceWith = (rules: number, modes?: ModeChange) => Promise<ReturnType<typeof capstanWays>>;

/** The policy service alone. Each workspace gets so many rules, and the way to ask it. */
async function withPolicyService(work: (workspaceWith: WorkspaceWith) => Promise<void>, program?: string) {
  await withInfrastructure(async (env, natsPid) => {
    const serve: Parameters<typeof withCapstan>[2] = (operator, url, { grpc, pid }) =>
      work(async (rules, modes) => {
        const workspace = `w-${randomUUID()}`;
        const key = (role: 'admin' | 'enforcer') => operator.createKey({ subject: 'bench', roles: [role], workspace });
        const admin = new CapstanClient({ url, token: (await key('admin')).token });
        const start = performance.now();
        await admin.pushPolicies('default', cedarOf(rules));
        console.log(`Pushing ${rules} policies: ${((performance.now() - start) / 1000).toFixed(1)} s`);
        if (modes) await admin.setModes(modes);
        return capstanWays(url, grpc, (await key('enforcer')).token, [pid, natsPid]);
      });
    await withCapstan(['serve', 'policy'], env, serve, program);
  });
}

export async function decisionsBesideCerbos() {
  await withPolicyService(async (workspaceWith) => {
    const ours = await workspaceWith(RULES);
    await withCerbos(cerbosPolicies, async (cerbos) => {
      const theirs = cerbosWays(cerbos.url, cerbos.grpc, [cerbos.pid]);
      const names = ['Capstan', 'Cerbos'];
      await compare('Single gRPC calls', names, [ours.single, theirs.single], SINGLES, '2');
      await compare('HTTP', names, [ours.http, theirs.http], SINGLES, '3');
      await compare(`gRPC batches of ${BATCH}`, names, [ours.batch, theirs.batch], GROUPS, '4');
    });
    await compare(
      `gRPC batches of ${BATCH}`,
      ['100 policies', '10,000 policies'],
      [ours.batch, (await workspaceWith(10_000)).batch],
      GROUPS,
      'at most 2',
    );
  });
}

/** What sessions cost. CAPSTAN_TEST_BASELINE names the `bin/capstan.js` of a build without them, to compare with. */
export async function costOfSessions() {
  const baseline = process.env.CAPSTAN_TEST_BASELINE;
  const compareAll = async (names: string[], ways: ReturnType<typeof capstanWays>[], target: string) => {
    await compare(
      'HTTP',
      names,
      ways.map(({ http }) => http),
      SINGLES,
      target,
    );
    await compare(
      `gRPC batches of ${BATCH}`,
      names,
      ways.map(({ batch }) => batch),
      GROUPS,
      target,
    );
  };
  // Each has a process of its own, so that none runs code that was optimised for another's requests.
  await withPolicyService(async (unused) => {
    const off = await unused(RULES, { packs: { 'data-flow': 'off' } });
    if (baseline !== undefined)
      await withPolicyService(
        async (earlier) => compareAll(['data-flow off', 'a build without sessions'], [off, await earlier(RULES)], '1'),
        baseline,
      );
    await withPolicyService(async (usual) =>
      compareAll(['data-flow observed', 'off'], [await usual(RULES), off], 'none'),
    );
  });
}
