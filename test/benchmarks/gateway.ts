// What the gateway adds to a call, beside mcp-proxy, over the same stdio backend.
import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, greets } from '@capstan/embedded-infra';
import { packagePath } from '@capstan/locations';
import { Client, StreamableHTTPClientTransport, type Transport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { PERMIT_ALL } from '../support/requests.js';
import { percentile, peerPath, withCapstan } from './harness.js';

const BACKEND = [packagePath('node_modules/@modelcontextprotocol/server-everything/dist/index.js'), 'stdio'];
const [ROUNDS, CALLS] = [10, 300];

// The SDK's HTTP client adds a listener to one signal for each call, and Node would print a warning for each.
process.removeAllListeners('warning');

async function connect(transport: Transport) {
  const client = new Client({ name: 'bench', version: '1' });
  await client.connect(transport);
  return client;
}

export const gatewayBesideProxy = () =>
  withCapstan(['up'], { CAPSTAN_GATEWAY_ALLOW_COMMANDS: 'true' }, async (admin) => {
    await admin.pushPolicies('default', PERMIT_ALL);
    const { url } = await admin.setGateway('bench', {
      conflicts: 'priority',
      backends: [{ name: 'everything', command: [process.execPath, ...BACKEND] }],
    });
    await admin.gateway('bench', 60);
    const { token } = await admin.createKey({ subject: 'bench', roles: ['agent'] });
    const port = await freePort();
    const proxy = spawn(
      process.execPath,
      [peerPath('.bin/mcp-proxy'), '--host', '127.0.0.1', '--port', String(port), '--', process.execPath, ...BACKEND],
      { stdio: 'ignore' },
    );
    try {
      while (!(await greets(port, 'HTTP', 'GET /ping HTTP/1.0\r\n\r\n'))) await sleep(200);
      const clients = {
        direct: await connect(new StdioClientTransport({ command: process.execPath, args: BACKEND, stderr: 'ignore' })),
        'mcp-proxy': await connect(new StreamableHTTPClientTransport(new URL(`http://127.0.0.1:${port}/mcp`))),
        Capstan: await connect(
          new StreamableHTTPClientTransport(new URL(url), {
            requestInit: { headers: { authorization: `Bearer ${token}` } },
          }),
        ),
      };
      const times = Object.values(clients).map((): number[] => []);
      // They take turns, and the first two rounds only warm up.
      for (let round = -2; round < ROUNDS; round++) {
        for (const [at, client] of Object.values(clients).entries()) {
          for (let n = 0; n < CALLS; n++) {
            const start = performance.now();
            const { content } = await client.callTool({ name: 'echo', arguments: { message: `call ${n}` } });
            if (round >= 0) times[at]!.push(performance.now() - start);
            if (!JSON.stringify(content).includes(`call ${n}`))
              throw new Error(`A wrong answer: ${JSON.stringify(content)}`);
          }
          await sleep(300);
        }
      }
      const [direct, theirs, ours] = times.map((each) => percentile(each, 0.5)) as [number, number, number];
      console.log(
        `A direct call takes ${direct.toFixed(2)} ms at p50. mcp-proxy adds ${(theirs - direct).toFixed(2)} ms and Capstan ${(ours - direct).toFixed(2)} ms: ratio ${((ours - direct) / (theirs - direct)).toFixed(2)} (target below 1)`,
      );
      await Promise.all(Object.values(clients).map((client) => client.close()));
    } finally {
      proxy.kill();
    }
  });
