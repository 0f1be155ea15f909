// A million awkward requests against one policy process, and how soon a second replica follows the first.
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { PERMIT_ALL, toolCall } from '../support/requests.js';
import { inParallel, KEY, percentile, residentMiB, withCapstan, withInfrastructure } from './harness.js';

const REQUESTS = 1_000_000;
const POLICIES = `
  permit (principal, action, resource == Tool::"whole") when { context has arg_v && context.arg_v <= 500 };
  permit (principal, action, resource == Tool::"fraction") when { context.arg_v.lessThan(decimal("0.5")) };
  permit (principal, action, resource == Tool::"text") when { context.arg_v like "ok*" };
  permit (principal, action, resource == Tool::"nested") when { context.arguments.v.a has a };
  permit (principal, action, resource == Tool::"network") when { ip(context.arg_v).isInRange(ip("192.0.2.0/25")) };`;

const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;

/** The tool, its argument as JSON text, and the answer: an outcome, or a status. */
const KINDS: ((n: number) => [string, string, string | number])[] = [
  (n) => ['whole', String(n % 1000), n % 1000 <= 500 ? 'allow' : 'deny'],
  (n) => ['whole', `${n}000000000000000000000000`, 'deny'],
  (n) => ['whole', `-${n}e300`, 'allow'],
  () => ['whole', 'null', 'deny'],
  (n) => ['whole', `${n % 9}.25`, 'deny'],
  (n) => ['fraction', `0.${n % 10}123456789`, n % 10 < 5 ? 'allow' : 'deny'],
  (n) => ['text', `"ok \\ud800 \\u0000 ${n}"`, 'allow'],
  (n) => ['text', `"\\udfff${n}"`, 'deny'],
  (n) => ['nested', nested(2 + (n % 60)), 'allow'],
  (n) => ['nested', nested(70 + (n % 200)), 413],
  (n) => ['network', `"192.0.2.${n % 256}"`, n % 256 < 128 ? 'allow' : 'deny'],
];

export const mixedRequests = () =>
  withInfrastructure((env) =>
    withCapstan(['serve', 'policy'], env, async (admin, url, { pid }) => {
      await admin.pushPolicies('default', POLICIES);
      const pool = new Pool(url, { connections: 64 });
      const headers = { 'content-type': 'application/json', authorization: `Bearer ${KEY}` };
      const memory: number[] = [];
      await inParallel(REQUESTS, 64, async (n) => {
        const [tool, value, expected] = KINDS[n % KINDS.length]!(n + 1);
        const body = JSON.stringify(toolCall(tool, { v: '?', [`k${n}`]: n }, `user${n}`)).replace('"?"', value);
        const response = await pool.request({ path: '/v1/decisions', method: 'POST', headers, body });
        const { outcome = response.statusCode } = (await response.body.json()) as any;
        if (outcome !== expected) throw new Error(`Expected ${expected}, got ${outcome} for ${body}`);
        if ((n + 1) % (REQUESTS / 10) === 0) memory.push(residentMiB(pid));
      });
      console.log(
        `${REQUESTS} mixed requests, all answered correctly; resident MiB at each tenth: ${memory.join(', ')}`,
      );
    }),
  );

export const replicaLag = () =>
  withInfrastructure((env) =>
    withCapstan(['serve', 'policy'], env, (first) =>
      withCapstan(['serve', 'policy'], env, async (second) => {
        async function lagOf(change: () => Promise<unknown>, who: string, outcome: string) {
          const start = performance.now();
          await change();
          while ((await second.decide(toolCall('a', {}, who))).outcome !== outcome) await sleep(2);
          return performance.now() - start;
        }
        const lags = { push: [] as number[], 'kill switch': [] as number[] };
        for (let n = 0; n < 20; n++) {
          const text = PERMIT_ALL.replace('principal', `principal == Client::"a${n}"`);
          lags.push.push(await lagOf(() => first.pushPolicies('default', text), `a${n}`, 'allow'));
          lags['kill switch'].push(
            await lagOf(() => first.lockOut({ principal: `a${n}`, reason: 'Timing.' }), `a${n}`, 'deny'),
          );
        }
        for (const [name, times] of Object.entries(lags))
          console.log(
            `A ${name} reaches another replica in ${percentile(times, 0.5).toFixed(0)} ms (at most ${Math.max(...times).toFixed(0)}; target 1000)`,
          );
      }),
    ),
  );
