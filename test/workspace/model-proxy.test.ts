// The model proxy between the providers' own SDKs and a scripted model. No real provider is called.
import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import { gzipSync } from 'node:zlib';
import Anthropic from '@anthropic-ai/sdk';
import { gateway } from '@capstan/gateway-service';
import { GoogleGenAI } from '@google/genai';
import OpenAI from 'openai';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { PERMIT_ALL } from '../support/requests.js';
import { answerTo, sse, startProvider, type Reply } from '../support/scripted-provider.js';
import { openWorkspace, type Stack } from '../support/stack.js';

const PROVIDER_KEY = 'the-key-of-the-provider';
const SECRET = `ghp_${'k9Tz4QwLm2Xv'.repeat(3)}`;
const forbid = (action: string, when: string) =>
  `forbid (principal, action == Action::"${action}", resource) when { ${when} };`;
const POLICIES = [
  PERMIT_ALL,
  `@id("no-wipe") @reason("Nothing is wiped.") ${forbid('run_command', 'context.command like "*wipe*"')}`,
  `@id("deploys") @decision("approve") ${forbid('run_command', 'context.command like "deploy*"')}`,
  `@id("dear") @reason("Too dear.") ${forbid('call_model', 'resource == Model::"dear"')}`,
  `@id("no-mcp") ${forbid('call_model', 'context.providerTools.contains("mcp")')}`,
  `@id("outside") @decision("redact") @redact("secrets") ${forbid('call_model', 'resource == Model::"outside"')}`,
  `@id("env") @decision("redact") @redact("secrets") ${forbid('run_command', 'context.command like "printenv*"')}`,
  `@id("web") @decision("mark") @label("untrusted") ${forbid('fetch_url', 'true')}`,
  `@id("pay") @decision("mark") @label("private") ${forbid('return_result', 'context.result.text like "*salary*"')}`,
  `@id("leak") ${forbid('run_command', 'context.command like "send*" && !context.session.labels.isEmpty()')}`,
].join('\n');

let stack: Stack;
let provider: Awaited<ReturnType<typeof startProvider>>;
let token: string;
beforeAll(async () => {
  [stack, provider] = await Promise.all([openWorkspace(), startProvider()]);
  await stack.admin.pushPolicies('main', POLICIES);
  const upstream = { url: provider.url, key: PROVIDER_KEY };
  for (const name of ['anthropic', 'openai', 'gemini'] as const)
    await stack.admin.setModelProxy(name, { provider: name, ...upstream });
  await stack.admin.setModelProxy('watched', { provider: 'anthropic', mode: 'observe', ...upstream });
  ({ token } = await stack.keyFor('agent'));
});
beforeEach(() => void provider.replies.splice(0));
afterAll(() => provider.close());

const bash = (command: string) => ({ name: 'bash', args: { command } });
const script = (...replies: Reply[]) => provider.replies.push(...replies);
const baseOf = (name: string) => `${stack.host.url}/llm/${name}`;
const post = (path: string, body: unknown, headers = {}, as = token) =>
  stack.request(`/llm/${path}`, {
    method: 'POST',
    token: as,
    headers,
    body: typeof body === 'string' || Buffer.isBuffer(body) ? (body as string) : JSON.stringify(body),
  });
const raw = (status: number, headers: Record<string, string>, body: string | Buffer) => (response: ServerResponse) =>
  response.writeHead(status, headers).end(body);
const EVENTS = { 'content-type': 'text/event-stream' };
const JSON_TYPE = { 'content-type': 'application/json' };
const ASK = { model: 'm', max_tokens: 100, messages: [{ role: 'user' as const, content: 'Go.' }] };

async function callOf(model: string) {
  const find = async () =>
    ((await stack.admin.audit.page({ type: 'capstan.gateway.model.called', limit: 200 })).items as any[]).find(
      ({ data }) => data.model === model,
    );
  await expect.poll(find, { timeout: 20_000 }).toBeDefined();
  return (await find()).data;
}

/** A conversation in one SDK. Each step answers the last step's calls with `result`, as an agent's loop would. */
type Conversation = (result?: string) => Promise<{ text: string; commands: string[]; stop?: unknown }>;
type Sdk = (given: { stream: boolean; model: string; apiKey: string }) => Conversation;

const SDKS: Record<string, Sdk> = {
  Messages({ stream, model, apiKey }) {
    const sdk = new Anthropic({ baseURL: baseOf('anthropic'), apiKey, authToken: null, maxRetries: 0 });
    const messages: Anthropic.MessageParam[] = [];
    let uses: Anthropic.ToolUseBlock[] = [];
    return async (result = 'Go.') => {
      const results = uses.map(({ id }) => ({ type: 'tool_result' as const, tool_use_id: id, content: result }));
      messages.push({ role: 'user', content: results.length > 0 ? results : result });
      const ask = { model, max_tokens: 100, messages };
      const { content, stop_reason: stop } = await (stream
        ? sdk.messages.stream(ask).finalMessage()
        : sdk.messages.create(ask));
      messages.push({ role: 'assistant', content });
      uses = content.filter((block) => block.type === 'tool_use');
      const text = content.map((block) => (block.type === 'text' ? block.text : '')).join('');
      return { text, commands: uses.map(({ input }) => (input as any).command), stop };
    };
  },
  Chat({ stream, model, apiKey }) {
    const { completions } = new OpenAI({ baseURL: `${baseOf('openai')}/v1`, apiKey, maxRetries: 0 }).chat;
    const messages: OpenAI.ChatCompletionMessageParam[] = [];
    let calls: any[] = [];
    return async (content = 'Go.') => {
      messages.push(...calls.map(({ id }) => ({ role: 'tool' as const, tool_call_id: id, content })));
      if (calls.length === 0) messages.push({ role: 'user', content });
      const ask = { model, messages };
      const { choices } = await (stream ? completions.stream(ask).finalChatCompletion() : completions.create(ask));
      const { message, finish_reason: stop } = choices[0]!;
      messages.push(message);
      calls = message.tool_calls ?? [];
      return {
        text: message.content!,
        commands: calls.map((call) => JSON.parse(call.function.arguments).command),
        stop,
      };
    };
  },
  Responses({ stream, model, apiKey }) {
    const { responses } = new OpenAI({ baseURL: `${baseOf('openai')}/v1`, apiKey, maxRetries: 0 });
    const input: any[] = [];
    let calls: any[] = [];
    return async (result = 'Go.') => {
      input.push(...calls.map(({ call_id: id }) => ({ type: 'function_call_output', call_id: id, output: result })));
      if (calls.length === 0) input.push({ role: 'user', content: result });
      const ask = { model, input };
      const done: any[] = [];
      const { output }: { output: any[] } = await (stream
        ? responses
            .stream(ask)
            .on('response.output_item.done', ({ item }) => done.push(item))
            .finalResponse()
        : responses.create(ask));
      if (stream) expect(output).toMatchObject(done);
      input.push(...output);
      calls = output.filter(({ type }) => type === 'function_call');
      const text = output.flatMap(({ content = [] }) => content.map((part: any) => part.text)).join('');
      return { text, commands: calls.map((call) => JSON.parse(call.arguments).command) };
    };
  },
  Gemini({ stream, model, apiKey }) {
    const sdk = new GoogleGenAI({ apiKey, vertexai: false, httpOptions: { baseUrl: baseOf('gemini') } });
    const chat = sdk.chats.create({ model });
    let calls: any[] = [];
    return async (output = 'Go.') => {
      const results = calls.map(({ name }) => ({ functionResponse: { name, response: { output } } }));
      const ask = { message: results.length > 0 ? results : output };
      const chunks = [];
      if (stream) for await (const chunk of await chat.sendMessageStream(ask)) chunks.push(chunk);
      else chunks.push(await chat.sendMessage(ask));
      const parts = chunks.flatMap(({ candidates }) => candidates![0]!.content!.parts!);
      calls = parts.flatMap(({ functionCall }) => functionCall ?? []);
      return { text: parts.map(({ text = '' }) => text).join(''), commands: calls.map(({ args }) => args.command) };
    };
  },
};

describe.each(Object.keys(SDKS).flatMap((api) => [false, true].map((stream) => ({ api, stream }))))(
  '$api, streamed: $stream',
  ({ api, stream }) => {
    const open = (model = 'm', apiKey = token) => SDKS[api]!({ stream, model, apiKey });

    it('replaces a denied call by its reason, and the conversation goes on', async () => {
      const step = open();
      script({ text: 'Sure.', calls: [bash('wipe it')] });
      const { text, commands, stop } = await step();
      expect(commands).toEqual([]);
      expect(text).toMatch(/^Sure\.\s*Capstan denied the call to bash: Nothing is wiped\. .*\/decisions\/[\w-]+$/);
      expect([undefined, 'end_turn', 'stop']).toContain(stop);
      expect((await step('Go on.')).text).toBe('Done.');
      expect(provider.last().text).toContain('Nothing is wiped.');
      expect(provider.last().text).not.toMatch(/wipe it|msg_capstan|rs_1/);
    });

    it('keeps the allowed one of parallel calls, and masks its result as its decision says', async () => {
      const step = open();
      script({ text: 'Sure.', calls: [bash('wipe it'), bash('printenv')] });
      const { commands, stop } = await step();
      expect(commands).toEqual(['printenv']);
      expect([undefined, 'tool_use', 'tool_calls']).toContain(stop);
      await step(`TOKEN=${SECRET} HOME=/home`);
      await step('Again.');
      for (const { text } of provider.requests.slice(-2)) expect(text).toMatch(/TOKEN=(?!ghp_)\S+ HOME/);
      if (api === 'Messages' || api === 'Gemini') expect(provider.last().text).toContain('c2lnbmVk');
    });

    it("swaps the caller's key for the provider's, and meters the provider's figures", async () => {
      const model = `metered-${api}-${stream}`;
      await open(model)();
      expect(JSON.stringify(provider.last())).not.toContain(token);
      expect(JSON.stringify(provider.last().headers)).toContain(PROVIDER_KEY);
      const usage = { input: 70, cacheRead: 30, cacheWrite: 0, output: 20 };
      expect(await callOf(model)).toMatchObject({ outcome: 'success', usage });
    });

    it('gives errors that the SDK raises', async () => {
      const before = provider.requests.length;
      await expect(open('dear')()).rejects.toMatchObject({
        status: 403,
        message: expect.stringContaining('Too dear.'),
      });
      await expect(open('m', 'capstan_unknown')()).rejects.toMatchObject({
        status: 401,
        message: expect.stringContaining('unknown, expired or revoked'),
      });
      expect(provider.requests).toHaveLength(before);
      script((response) => {
        const { url, body } = provider.last();
        const answer = answerTo(url, body, { text: 'Sure.' });
        if (Array.isArray(answer)) raw(200, EVENTS, `${sse(answer[0])}data: {"cut\n\n`)(response);
        else raw(200, JSON_TYPE, '{"cut')(response);
      });
      await expect(open()()).rejects.toThrow(/cannot read the model's response|Incomplete JSON/);
    });
  },
);

describe('what is allowed', () => {
  it.each([
    ['anthropic', '/v1/messages?beta=true'],
    ['openai', '/v1/chat/completions'],
    ['openai', '/v1/responses'],
    ['gemini', '/v1beta/models/m:streamGenerateContent?alt=sse'],
    ['gemini', '/v1beta/models/m:streamGenerateContent'],
    ['gemini', '/v1beta/models/m:generateContent'],
  ])('passes byte for byte in both directions: %s %s', async (name, path) => {
    for (const stream of [false, true]) {
      const body = `{ "model": "m",\n"stream": ${stream}, "stream_options": {"include_usage": true}, "seed": 12345678901234567890, "new": "\\u00e9" }`;
      const turn = { text: 'Sure, é.', calls: [bash('ls'), bash('pwd')] };
      script(turn, turn);
      const direct = await (await fetch(provider.url + path, { method: 'POST', body })).text();
      expect(await (await post(name + path, body)).text()).toBe(direct);
      expect(provider.last()).toMatchObject({ url: path, text: body });
    }
  });

  it("passes the provider's errors and headers, but neither side's credentials", async () => {
    const headers = { ...JSON_TYPE, 'retry-after': '7', 'anthropic-ratelimit-tokens-remaining': '0' };
    script(raw(429, { ...headers, 'set-cookie': 'a=b' }, '{"error": {"message": "Slow down"}}'));
    const given = { 'anthropic-beta': 'new', cookie: 'c=d', 'capstan-agent-session': 's', 'x-copy': token };
    const response = await post('anthropic/v1/messages', ASK, given);
    expect([response.status, await response.text()]).toEqual([429, '{"error": {"message": "Slow down"}}']);
    expect(Object.fromEntries(response.headers)).toMatchObject(headers);
    expect(response.headers.has('set-cookie')).toBe(false);
    expect(Object.keys(given).filter((name) => name in provider.last().headers)).toEqual(['anthropic-beta']);

    script(raw(401, JSON_TYPE, `{"error": "Bad key ${PROVIDER_KEY}"}`));
    const url = `${baseOf('gemini')}/v1beta/models/m:generateContent?key=${token}&alt=json`;
    expect(await (await fetch(url, { method: 'POST', body: '{}' })).text()).toMatch(/Bad key (?!the-key)/);
    expect(provider.last().url).toBe('/v1beta/models/m:generateContent?alt=json');
  });

  it('lists models, counts tokens, embeds, and takes packed bodies', async () => {
    script(...Array.from({ length: 3 }, () => raw(200, JSON_TYPE, '{"usage": {"prompt_tokens": 8}}')));
    const statuses = [
      await stack.request('/llm/openai/v1/models', { token }),
      await post('anthropic/v1/messages/count_tokens', ASK),
      await post('openai/v1/embeddings', { model: 'embedder', input: 'a' }),
      await post('anthropic/v1/messages', gzipSync(JSON.stringify(ASK)), { 'content-encoding': 'gzip' }),
    ].map(({ status }) => status);
    expect(statuses).toEqual([200, 200, 200, 200]);
    expect((await callOf('embedder')).usage).toMatchObject({ input: 8, output: 0 });
  });
});

describe('what is refused', () => {
  it.each([
    ['a batch', 'anthropic/v1/messages/batches', ASK, 403],
    ['a background response', 'openai/v1/responses', { model: 'm', background: true }, 403],
    ['a remote MCP server that policy forbids', 'openai/v1/responses', { model: 'm', tools: [{ type: 'mcp' }] }, 403],
    ['a forbidden fallback model', 'anthropic/v1/messages', { ...ASK, fallbacks: [{ model: 'dear' }] }, 403],
    ['a model that is named twice', 'anthropic/v1/messages', '{"model": "dear", "model": "m"}', 400],
    ['a model that is named in two cases', 'openai/v1/chat/completions', { model: 'm', Model: 'dear' }, 400],
    ['no model', 'anthropic/v1/messages', {}, 400],
    ['a response without its usage', 'gemini/v1beta/models/m:generateContent?fields=candidates', {}, 400],
    ['an unknown proxy', 'nobody/v1/messages', ASK, 404],
  ])('%s', async (_, path, body, status) => {
    const before = provider.requests.length;
    const response = await post(path, body);
    expect([response.status, provider.requests.length]).toEqual([status, before]);
    expect(await response.json()).toMatchObject({ error: { message: expect.any(String) } });
  });

  it.each(['/../admin', '/v1/%2e%2e/admin', '//v1/messages', '/v1%2Fmessages'])('the path %s', async (path) => {
    const options = { path: `/llm/watched${path}`, headers: { 'x-api-key': token } };
    const [response] = (await once(httpRequest(stack.host.url, options).end(), 'response')) as [IncomingMessage];
    expect(response.resume().statusCode).toBe(400);
  });

  it.each([
    ['a redirect', raw(307, { location: '/elsewhere' }, '')],
    ['an unknown encoding', raw(200, { ...JSON_TYPE, 'content-encoding': 'x-new' }, '{}')],
    ['a web page', raw(200, { 'content-type': 'text/html' }, '<html>')],
  ])('%s from the provider', async (_, reply) => {
    script(reply);
    const response = await post('anthropic/v1/messages', ASK);
    expect([response.status, response.headers.get('x-should-retry')]).toEqual([502, 'false']);
  });

  it("a call in Gemini's JSON list", async () => {
    script({ text: 'Sure.', calls: [bash('wipe it'), bash('ls')] });
    const list: any = await (await post('gemini/v1beta/models/m:streamGenerateContent', {})).json();
    expect(list[1].candidates[0].content.parts).toEqual([
      { text: expect.stringContaining('Nothing is wiped.') },
      { functionCall: bash('ls'), thoughtSignature: 'c2lnbmVk' },
    ]);
  });

  it("a call after an allowed one, whose reason goes first in Anthropic's next request", async () => {
    const step = SDKS.Messages!({ stream: true, model: 'm', apiKey: token });
    script({ text: 'Sure.', calls: [bash('ls'), bash('pwd'), bash('wipe it')] });
    await step();
    await step('Fine.');
    const blocks = provider.last().body.messages[1].content.map(({ type, id }: any) => id ?? type);
    expect(blocks).toEqual(['thinking', 'text', 'text', 'toolu_0', 'toolu_1']);
  });

  it('a held call, until a reviewer approves it', async () => {
    const step = SDKS.Messages!({ stream: true, model: 'm', apiKey: token });
    script(...Array.from({ length: 2 }, () => ({ text: '', calls: [bash('deploy now')] })));
    const { text, commands } = await step();
    expect(commands).toEqual([]);
    await stack.admin.vote(/\/approvals\/([\w-]+)$/.exec(text)![1]!, { decision: 'approve' });
    expect((await step('It is approved.')).commands).toEqual(['deploy now']);
  });

  it('a call in a stored response, which the proxy answers in the next request', async () => {
    script({ text: 'Sure.', calls: [bash('wipe it')] });
    await (await post('openai/v1/responses', { model: 'm', input: 'Go.' })).text();
    await post('openai/v1/responses', { model: 'm', input: 'Go on.', previous_response_id: 'resp_1' });
    expect(provider.last().body.input).toEqual([
      { type: 'function_call_output', call_id: 'call_0', output: expect.stringContaining('Nothing is wiped.') },
      { role: 'user', content: 'Go on.' },
    ]);
  });
});

describe('a session', () => {
  const history = ({ name, args }: { name: string; args: object }, content: string) => ({
    ...ASK,
    messages: [
      { role: 'assistant', content: [{ type: 'tool_use', id: 'toolu_9', name, input: args }] },
      { role: 'user', content: [{ type: 'tool_result', tool_use_id: 'toolu_9', content }] },
    ],
  });
  async function maySend(session: string, body: object = ASK) {
    script({ text: '', calls: [bash('send it')] });
    const response = await post('anthropic/v1/messages', body, { 'capstan-agent-session': session });
    return ((await response.json()) as any).stop_reason === 'tool_use';
  }

  it('is marked by the text of a result, and by a call that this proxy never saw', async () => {
    expect(await maySend('clean', history(bash('ls'), 'a.txt'))).toBe(true);
    expect(await maySend('paid', history(bash('ls'), 'The salary is 1.'))).toBe(false);
    expect(await maySend('paid')).toBe(false);
    expect(await maySend('fetched', history({ name: 'WebFetch', args: { url: 'https://a.example/' } }, 'Hi'))).toBe(
      false,
    );
  });

  it('is marked by a search that the provider ran', async () => {
    const content = [
      { type: 'server_tool_use', id: 'srvtoolu_1', name: 'web_search', input: { query: 'a' } },
      { type: 'web_search_tool_result', tool_use_id: 'srvtoolu_1', content: [{ url: 'https://a.example/' }] },
    ];
    script(raw(200, JSON_TYPE, JSON.stringify({ content })));
    const response = await post('anthropic/v1/messages', ASK, { 'capstan-agent-session': 'searched' });
    expect(await response.json()).toEqual({ content });
    expect(await maySend('searched')).toBe(false);
  });

  it('has a result masked though the proxy has no memory of its call, or cannot see the call', async () => {
    await post('anthropic/v1/messages', history(bash('printenv A'), SECRET), { 'capstan-agent-session': 'new' });
    await post('openai/v1/responses', {
      model: 'm',
      input: [{ type: 'function_call_output', call_id: 'x', output: SECRET }],
    });
    await post('anthropic/v1/messages', history(bash('cat a'), SECRET));
    expect(provider.requests.slice(-3).map(({ text }) => text.includes(SECRET))).toEqual([false, false, true]);
  });

  it('has a result masked by a rule on its call, where no rule reads results', async () => {
    const { client, token: own } = await stack.newWorkspace();
    await client.pushPolicies('main', POLICIES.replace(/^@id\("(pay|web)"\).*/gm, ''));
    await client.setModelProxy('own', { provider: 'openai', url: provider.url });
    const call = { type: 'function_call', call_id: 'x', name: 'bash', arguments: '{"command": "printenv"}' };
    const output = { type: 'function_call_output', call_id: 'x', output: `A ${SECRET}` };
    for (const input of [[call, output], [output]]) {
      expect((await post('own/v1/responses', { model: 'm', input }, {}, own)).status).toBe(200);
      expect(provider.last().body.input.at(-1).output).toMatch(/^A (?!ghp_)/);
    }
  });

  it('has a result masked that a proxy in observe mode let through', async () => {
    for (const name of ['watched', 'anthropic']) await post(`${name}/v1/messages`, history(bash('printenv B'), SECRET));
    expect(provider.requests.slice(-2).map(({ text }) => text.includes(SECRET))).toEqual([true, false]);
  });

  it('has all prompt text masked for a model, but no signed reasoning and no id', async () => {
    const { messages } = history(bash(`echo ${SECRET}`), SECRET);
    const kept = [
      { type: 'thinking', thinking: SECRET, signature: SECRET },
      { type: 'tool_use', id: SECRET, name: 'a', input: {} },
    ];
    const system = [{ type: 'text', text: SECRET, cache_control: { type: 'ephemeral' } }];
    await post('anthropic/v1/messages', {
      model: 'outside',
      system,
      messages: [...messages, { role: 'assistant', content: kept }],
    });
    const { body } = provider.last();
    expect(body.messages.pop().content).toEqual(kept);
    expect(JSON.stringify(body)).not.toContain(SECRET);
    expect(body.system[0].cache_control).toEqual({ type: 'ephemeral' });
  });
});

it('observe mode changes nothing, and still decides the model', async () => {
  const [ask, turn] = [
    { ...ASK, stream: true },
    { text: 'Sure.', calls: [bash('wipe it')] },
  ];
  script(turn, raw(200, EVENTS, 'no event\n\ndata: {'), raw(200, JSON_TYPE, '{}'));
  const events = answerTo('/messages', ask, turn) as object[];
  expect(await (await post('watched/v1/messages', ask)).text()).toBe(events.map(sse).join(''));
  expect(await (await post('watched/v1/messages', { ...ask, model: 'garbled' })).text()).toBe('no event\n\ndata: {');
  expect((await post('watched/v1/messages/batches', {})).status).toBe(200);
  expect((await post('watched/v1/messages', { model: 'dear' })).status).toBe(403);
  expect((await callOf('garbled')).outcome).toBe('unreadable');
});

describe('an open stream', () => {
  /** Resolves once the client has the text, while the provider is still in the middle of a call. */
  async function openStream(model: string, as = token, url = stack.host.url) {
    const ask = { ...ASK, model, stream: true };
    const events = answerTo('/messages', ask, { text: 'Early.', calls: [bash('ls')] }) as object[];
    let closed: Promise<unknown> | undefined;
    script((response) => {
      closed = once(response, 'close');
      response.writeHead(200, EVENTS).write(events.slice(0, -3).map(sse).join(''));
    });
    const init = { method: 'POST', headers: { 'x-api-key': as }, body: JSON.stringify(ask) };
    const reader = (await fetch(`${url}/llm/anthropic/v1/messages`, init))
      .body!.pipeThrough(new TextDecoderStream())
      .getReader();
    let text = '';
    async function readUntil(word: string) {
      while (!text.includes(word)) text += (await reader.read()).value ?? expect.fail(`It ended with ${text}`);
      return text;
    }
    await readUntil('Early.');
    return { reader, readUntil, closed };
  }

  it('is cancelled upstream when the client leaves', async () => {
    const { reader, closed } = await openStream('left');
    await reader.cancel();
    await closed;
    expect(await callOf('left')).toMatchObject({ outcome: 'cancelled', usage: { input: 70 } });
  });

  it('ends with an error when its gateway stops, and is still metered', async () => {
    const { host } = await stack.replica([gateway], { peers: { default: stack.host.grpc } });
    const { readUntil, closed } = await openStream('stopped', token, host.url);
    await Promise.all([host.stop(), readUntil('Capstan is shutting down.'), closed]);
    expect(await callOf('stopped')).toMatchObject({ usage: { input: 70 } });
  });

  it('ends when its key is revoked, without the call that was held', async () => {
    const key = await stack.keyFor('agent');
    const { readUntil, closed } = await openStream('m', key.token);
    await stack.admin.revokeKey(key.id);
    expect(await readUntil('The credential was revoked.')).not.toContain('tool_use');
    await closed;
  });
});

it('gives the reason as a refusal to a client that parses the answer as JSON', async () => {
  const sdk = new OpenAI({ baseURL: `${baseOf('openai')}/v1`, apiKey: token, maxRetries: 0 });
  const schema = { name: 'answer', schema: { type: 'object' } };
  const asChat = { ...ASK, response_format: { type: 'json_schema' as const, json_schema: schema } };
  const asResponse = { model: 'm', input: 'Go.', text: { format: { type: 'json_schema' as const, ...schema } } };
  script(...Array<Reply>(4).fill({ text: '{}', calls: [bash('wipe')] }));
  const refusal = expect.stringContaining('Nothing is wiped.');
  for (const ask of [
    () => sdk.chat.completions.parse(asChat),
    () => sdk.chat.completions.stream(asChat).finalChatCompletion(),
  ])
    expect((await ask()).choices[0]!.message).toMatchObject({ refusal, parsed: null });
  for (const ask of [() => sdk.responses.parse(asResponse), () => sdk.responses.stream(asResponse).finalResponse()])
    expect((await ask()).output.at(-1)).toMatchObject({ content: [{ type: 'refusal', refusal }] });
});

it('masks a result that a proxy in observe mode saw first, and leaves a signed media URL', async () => {
  const image = { type: 'image', source: { type: 'url', url: `https://a.invalid/a.png?token=${SECRET}` } };
  const messages = [
    {
      role: 'assistant',
      content: [{ type: 'tool_use', id: 'seen', name: 'bash', input: { command: 'printenv SEEN' } }],
    },
    {
      role: 'user',
      content: [{ type: 'tool_result', tool_use_id: 'seen', content: [{ type: 'text', text: SECRET }, image] }],
    },
  ];
  for (const name of ['watched', 'anthropic']) await post(`${name}/v1/messages`, { ...ASK, messages });
  const sent = provider.requests.slice(-2).map(({ body }) => body.messages[1].content[0].content);
  expect(sent).toEqual([SECRET, '[masked]'].map((text) => [{ type: 'text', text }, image]));
});

it("an approval that the proxy used reaches the hook only in that call's session", async () => {
  const inSession = (session: string) => {
    const requests = [
      { action: 'run_command', resource: { type: 'Command', id: 'deploy it' }, context: { command: 'deploy it' } },
    ];
    const body = JSON.stringify({ requests, origin: { hook: 'claude-code', session } });
    return stack
      .request('/v1/hooks/calls', { method: 'POST', token, body })
      .then(async (response) => ((await response.json()) as any).decisions[0].outcome);
  };
  const ask = async () => (await post('anthropic/v1/messages', ASK, { 'capstan-agent-session': 'own' })).text();
  script({ calls: [bash('deploy it')] }, { calls: [bash('deploy it')] });
  await stack.admin.vote(/approvals\/([\da-f-]{36})/.exec(await ask())![1]!, { decision: 'approve' });
  expect(await ask()).toContain('tool_use');
  expect([await inSession('other'), await inSession('own')]).toEqual(['approval_required', 'allow']);
});
