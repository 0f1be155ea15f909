import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { search } from '@capstan/search-service';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { makeFolder, skill } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { cliJson } from '../support/processes.js';
import { serverWithTools } from '../support/samples.js';
import { startStack, type Stack } from '../support/stack.js';

const TOOLS = [
  { name: 'send_mail', description: 'Sends an e-mail message to a recipient.' },
  { name: 'send_email', description: 'Sends an e-mail message to the recipient.' },
  { name: 'book_room', description: 'Reserves a meeting room for a time.' },
  { name: 'zq' },
];
const REF = 'mcp-server:com.example/office';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ settings: { search: { lessonsPerPrincipal: 3 } } });
  await stack.add('tools', makeFolder({ 'server.json': JSON.stringify(serverWithTools('com.example/office', TOOLS)) }));
  await stack.add(
    'skills',
    makeFolder({
      'a/SKILL.md': skill('letters', { description: 'Writes letters.' }),
      'b/SKILL.md': skill('rooms', { description: 'Tidies rooms.' }),
    }),
  );
});
afterAll(() => stack.stop());

const found = async (q: string, filter = {}, client = stack.admin) =>
  (await client.search(q, filter)).items.map(({ name }) => name);
const TOOL = { kind: 'tool' };

it('finds tools under their server, an exact name first, and filters by source and tag', async () => {
  expect((await stack.admin.search('I need somewhere to meet', TOOL)).items[0]).toMatchObject({
    kind: 'tool',
    name: 'book_room',
    ref: REF,
  });
  expect((await found('ZQ', TOOL))[0]).toBe('zq');
  expect((await found('mail', { source: 'skills' })).sort()).toEqual(['letters', 'rooms']);
  await stack.admin.setTags('rooms', ['home']);
  await expect.poll(() => found('mail', { tag: 'home' })).toEqual(['rooms']);
});

it('learns from feedback, on every replica, within a cap, and keeps no text', async () => {
  const replica = (await stack.replica([search], { peers: { default: stack.host.grpc } })).admin;
  const [probe, queries] = [
    'what will the weather be tomorrow',
    ['is it going to rain', 'weather forecast', 'temperature outside', 'snow today'],
  ];
  const scoreOf = async (client = stack.admin) =>
    (await client.search(`${probe} in the meeting room`, TOOL)).items.find(({ name }) => name === 'zq')!.score;
  const before = await scoreOf();
  const answers = [];
  for (const query of [queries[0]!, ...queries])
    answers.push((await stack.admin.giveFeedback({ query, ref: REF, name: 'zq' })).learned);
  expect(answers).toEqual([true, false, true, true, false]);
  const after = await scoreOf();
  expect(after).toBeGreaterThan(before + 0.2);
  await expect.poll(() => scoreOf(replica)).toBe(after);
  expect(
    JSON.stringify(await stack.sql("SELECT encode(vector, 'escape'), principal, tool FROM search.lessons")),
  ).not.toContain('forecast');
  await expect(
    (await stack.newWorkspace()).client.giveFeedback({ query: probe, ref: REF, name: 'zq' }),
  ).rejects.toMatchObject({ code: 'not_found' });

  await stack.admin.forgetFeedback();
  await expect.poll(() => scoreOf(replica)).toBe(before);
});

it.each(['openai', 'tei'] as const)(
  'answers while it reindexes with a %s model, and while that is down',
  async (api) => {
    let [holdsDocuments, isDown] = [true, false];
    const url = await serveHttp((request, response) => {
      void json(request).then(({ input, inputs = input }: any) => {
        const vectors = inputs.map((text: string) => (/letter|quill/i.test(text) ? [2, 0] : [0, 3]));
        const isRefused =
          isDown ||
          (holdsDocuments && inputs.length > 1) ||
          request.url !== (api === 'tei' ? '/embed' : '/v1/embeddings');
        response
          .writeHead(isRefused ? 503 : 200)
          .end(
            JSON.stringify(
              api === 'tei'
                ? vectors
                : { data: vectors.map((embedding: number[], index: number) => ({ index, embedding })).reverse() },
            ),
          );
      });
    });
    const { admin } = await stack.replica([search], {
      peers: { default: stack.host.grpc },
      search: { embedder: { url, api, model: 'tiny' } },
    });
    expect(await admin.search('tidy')).toMatchObject({ items: [{ name: 'rooms' }], reindexing: 3 });
    holdsDocuments = false;
    await expect.poll(async () => (await found('quill', {}, admin))[0]).toBe('letters');
    isDown = true;
    expect(await admin.search('tidy')).toMatchObject({ items: [{ name: 'rooms' }], mode: 'keywords' });
  },
);

it('shortens a text that the embedder finds too long, and goes on past one that it never takes', async () => {
  const url = await serveHttp((request, response) => {
    void json(request).then(({ inputs }: any) => {
      const isRefused = inputs.some((text: string) => text.length > 40 || text.startsWith('rooms'));
      response.writeHead(isRefused ? 413 : 200).end(JSON.stringify(inputs.map(() => [1, 0])));
    });
  });
  const { admin } = await stack.replica([search], {
    peers: { default: stack.host.grpc },
    search: { embedder: { url, api: 'tei', model: 'short' } },
  });
  await expect.poll(() => admin.searchStatus()).toMatchObject({ waiting: 0, refused: 1 });
  expect(await admin.search('tidy')).toMatchObject({
    items: expect.arrayContaining([expect.objectContaining({ name: 'rooms' })]),
    mode: 'hybrid',
  });
});

it('lints tools and scores queries from the command line', async () => {
  const lint = await cliJson(['search', 'lint', 'office'], stack.cliEnv());
  expect([lint.code, lint.json.items.map(({ problem }: any) => problem).sort()]).toEqual([
    1,
    ['confusable', 'weak-description'],
  ]);
  const lines = [
    { query: 'reserve a space', relevant: ['book_room'] },
    { query: 'reserve a space', relevant: 'missing' },
  ];
  const file = join(makeFolder({ q: lines.map((line) => JSON.stringify(line)).join('\r\n') }), 'q');
  expect((await cliJson(['search', 'eval', file, '--kind', 'tool'], stack.cliEnv())).json).toMatchObject({
    queries: 2,
    recallAt1: 0.5,
    misses: [{ relevant: ['missing'] }],
  });
});

it('never returns what is hidden from the caller or no longer served', async () => {
  const { client } = await stack.keyFor('agent');
  expect(await found('zq', TOOL, client)).toContain('zq');
  await stack.admin.setRegistry('private', { sources: ['tools'], claims: { groups: 'ops' } });
  await expect.poll(() => found('zq', TOOL, client)).toEqual([]);
  await stack.admin.deleteVersions(REF);
  await expect.poll(() => found('zq', TOOL)).toEqual([]);
});
