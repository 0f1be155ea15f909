// What the model proxy adds to the first token, and its memory with many open streams. The model is scripted.
import { once } from 'node:events';
import { request, type IncomingMessage, type ServerResponse } from 'node:http';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { listenHttp } from '../support/http.js';
import { PERMIT_ALL } from '../support/requests.js';
import { answerTo, sse } from '../support/scripted-provider.js';
import { inParallel, percentile, residentMiB, withCapstan } from './harness.js';

const [RESULTS, WARM_UP, ROUNDS] = [40, 100, 300];
const [STREAMS, TOKENS_A_SECOND, SAMPLES, SAMPLE_SECONDS] = [200, 20, 12, 10];
const EVENTS = answerTo('/messages', { model: 'm', stream: true }, { text: 'TOKEN' }) as object[];
const FIRST_TOKEN = EVENTS.findIndex((event) => sse(event).includes('TOKEN'));

const sourceFile = (name: string) =>
  Array.from(
    { length: 64 },
    (_, line) => `  const value${line} = await read("${name}", { limit: ${line} }); // checked`,
  ).join('\n');

/** About 200 KB: a system prompt, and a coding agent's history of reading files. `fresh` names its last result. */
function promptOf(fresh: string): Buffer {
  const messages = Array.from({ length: RESULTS }, (_, at) => {
    const [id, name] = [`toolu_${at}`, at === RESULTS - 1 ? fresh : `file${at}`];
    const call = { type: 'tool_use', id, name: 'Read', input: { file_path: `/project/src/${name}.ts` } };
    return [
      { role: 'assistant', content: [{ type: 'text', text: 'I will read the next file.' }, call] },
      { role: 'user', content: [{ type: 'tool_result', tool_use_id: id, content: sourceFile(name) }] },
    ];
  }).flat();
  const system = 'You are a careful programmer. Explain what you change. '.repeat(260);
  return Buffer.from(JSON.stringify({ model: 'm', max_tokens: 100, stream: true, system, messages }));
}

function withProxy(answer: (response: ServerResponse) => void, work: (urls: Urls, pid: number) => Promise<void>) {
  return withCapstan(['up'], {}, async (admin, url, { pid }) => {
    const model = await listenHttp((incoming, response) =>
      incoming.resume().on('end', () => answer(response.writeHead(200, { 'content-type': 'text/event-stream' }))),
    );
    try {
      await admin.pushPolicies('default', PERMIT_ALL);
      await admin.setModelProxy('bench', { provider: 'anthropic', url: model.url, key: 'unused' });
      const { token } = await admin.createKey({ subject: 'bench', roles: ['agent'] });
      await work({ direct: model.url, proxied: `${url}/llm/bench`, token }, pid);
    } finally {
      model.close();
    }
  });
}

interface Urls {
  direct: string;
  proxied: string;
  token: string;
}

/** Resolves at the first token. */
async function ask(url: string, token: string, session: string, body: Buffer) {
  const headers = { 'x-api-key': token, 'capstan-agent-session': session, 'content-type': 'application/json' };
  const start = performance.now();
  const sent = request(`${url}/v1/messages`, { method: 'POST', headers }).end(body);
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  if (response.statusCode !== 200) throw new Error(`The answer's status is ${response.statusCode}.`);
  const ms = await new Promise<number>((resolve, reject) => {
    response.on('data', (chunk: Buffer) => chunk.includes('TOKEN') && resolve(performance.now() - start));
    response.on('close', () => reject(new Error('The answer has no token.')));
  });
  return { ms, response };
}

export const modelProxyLatency = () =>
  withProxy(
    (response) => response.end(EVENTS.map(sse).join('')),
    async ({ direct, proxied, token }) => {
      const same = promptOf('last');
      const cases: Record<string, (round: number) => [url: string, session: string, body: Buffer]> = {
        direct: () => [direct, 'none', same],
        'a history that it has seen': () => [proxied, 'same', same],
        'a history with one new result': (round) => [proxied, 'growing', promptOf(`new${round}`)],
        [`a history of ${RESULTS} results that it has never seen`]: (round) => [proxied, `new${round}`, same],
      };
      const times = Object.values(cases).map((): number[] => []);
      for (let round = -WARM_UP; round < ROUNDS; round++)
        for (const [at, caseOf] of Object.values(cases).entries()) {
          const [url, session, body] = caseOf(round);
          const { ms, response } = await ask(url, token, session, body);
          if (round >= 0) times[at]!.push(ms);
          await finished(response);
          // The call is metered and journaled after its end, which is not the next one's cost.
          await sleep(20);
        }
      const added = (at: number, share: number) =>
        (percentile(times[at]!, share) - percentile(times[0]!, share)).toFixed(1);
      console.log(
        `With a prompt of ${Math.round(same.length / 1000)} KB, the first token comes after ${percentile(times[0]!, 0.5).toFixed(1)} ms directly. The proxy adds (target below 10 ms):`,
      );
      for (const [at, name] of [...Object.keys(cases).entries()].slice(1))
        console.log(`  ${added(at, 0.5)} ms at p50 and ${added(at, 0.95)} ms at p95, for ${name}`);
    },
  );

export function modelProxyMemory() {
  const open = new Set<ServerResponse>();
  return withProxy(
    (response) => {
      open.add(response.on('close', () => open.delete(response)));
      response.write(
        EVENTS.slice(0, FIRST_TOKEN + 1)
          .map(sse)
          .join(''),
      );
    },
    async ({ proxied, token }, pid) => {
      const [body, delta, before] = [promptOf('last'), sse(EVENTS[FIRST_TOKEN]), residentMiB(pid)];
      const responses: IncomingMessage[] = [];
      let received = 0;
      await inParallel(STREAMS, 4, async (at) => {
        const { response } = await ask(proxied, token, `s${at}`, body);
        responses.push(response.on('data', (chunk: Buffer) => (received += chunk.length)));
      });
      const timer = setInterval(() => open.forEach((response) => response.write(delta)), 1000 / TOKENS_A_SECOND);
      const samples = [residentMiB(pid)];
      while (samples.length <= SAMPLES) samples.push(await sleep(SAMPLE_SECONDS * 1000).then(() => residentMiB(pid)));
      clearInterval(timer);
      if (open.size !== STREAMS) throw new Error(`Only ${open.size} streams stayed open.`);
      for (const response of responses) response.destroy();
      console.log(
        `The server takes ${before} MiB before. With ${STREAMS} open streams, every ${SAMPLE_SECONDS} s: ${samples.join(', ')} MiB, while ${Math.round(received / delta.length)} events pass.`,
      );
    },
  );
}
