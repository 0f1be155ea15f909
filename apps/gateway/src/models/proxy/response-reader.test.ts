import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { anthropic } from './apis/anthropic.js';
import type { ModelApi, ToolCall } from './apis/api.js';
import { chat } from './apis/chat.js';
import { gemini } from './apis/gemini.js';
import { repairHistory, standInFor } from './apis/responses-items.js';
import { responses } from './apis/responses.js';
import { JsonList, ServerSentEvents } from './frames.js';
import { Unreadable } from './json.js';
import { ResponseReader, type ReaderOptions } from './response-reader.js';

const [GOOD, BAD] = ['{"command":"ls é"}', '{"command":"wipe"}'];
const sse = (events: unknown[], eol = '\n') =>
  events.map((each) => `data: ${typeof each === 'string' ? each : JSON.stringify(each)}${eol}${eol}`).join('');

/** Refuses calls that mention "wipe". `sent` has what the client got, even if reading fails. */
async function read(api: ModelApi, chunks: (string | Buffer)[], options: Partial<ReaderOptions> = {}) {
  const decided: ToolCall[] = [];
  const policy = {
    refusalOf(call: ToolCall) {
      decided.push(call);
      return Promise.resolve((call.fault ?? JSON.stringify(call.input).includes('wipe')) ? 'No.' : undefined);
    },
    review: () => Promise.resolve(),
    owe: () => undefined,
  };
  const defaults = { framing: new ServerSentEvents(), observes: false, hidesUsage: false, maxBytes: 10_000 };
  const reader = new ResponseReader({ api, policy, ...defaults, ...options });
  const sent: Buffer[] = [];
  let error: unknown;
  try {
    for (const chunk of chunks) for await (const bytes of reader.push(Buffer.from(chunk))) sent.push(bytes);
    for await (const bytes of reader.end()) sent.push(bytes);
  } catch (thrown) {
    error = thrown;
  }
  const text = Buffer.concat(sent).toString();
  return { sent: text.replace(/msg_capstan_\w+/g, 'msg'), decided, error };
}

const start = (index: number, block: object) => ({ type: 'content_block_start', index, content_block: block });
const use = (index: number, input = {}) => start(index, { type: 'tool_use', id: `t${index}`, name: 'bash', input });
const piece = (index: number, json: string) => ({
  type: 'content_block_delta',
  index,
  delta: { type: 'input_json_delta', partial_json: json },
});
const stop = (index: number) => ({ type: 'content_block_stop', index });
const stopReason = (reason: string) => ({ type: 'message_delta', delta: { stop_reason: reason } });

const chunk = (delta: object, more = {}) => ({ choices: [{ index: 0, delta, ...more }] });
const calling = (index: number | undefined, json: string, id = `c${index}`) => ({
  tool_calls: [{ index, id, type: 'function', function: { name: 'bash', arguments: json } }],
});
const finish = (reason = 'tool_calls', index = 0) => chunk({}, { index, finish_reason: reason });

const item = (json: string) => ({ type: 'function_call', id: 'fc', call_id: 'c', name: 'bash', arguments: json });
const added = (given: object) => ({ type: 'response.output_item.added', output_index: 0, item: given });
const done = (given: object) => ({ type: 'response.output_item.done', output_index: 0, item: given });
const delta = (text: string) => ({ type: 'response.function_call_arguments.delta', output_index: 0, delta: text });
const completed = (...output: object[]) => ({ type: 'response.completed', response: { output } });

const parts = (...given: object[]) => ({ candidates: [{ content: { parts: given } }] });
const part = (json: string) => ({ functionCall: { name: 'bash', args: JSON.parse(json) } });

const STREAMS: [ModelApi, (json: string) => unknown[]][] = [
  [anthropic, (json) => [use(0), piece(0, json), { type: 'ping' }, stop(0), stopReason('tool_use')]],
  [chat, (json) => [chunk({ content: 'é' }), chunk(calling(0, json)), finish(), '[DONE]']],
  [responses, (json) => [added(item('')), delta(json), done(item(json)), completed(item(json))]],
  [gemini, (json) => [parts({ text: '"}\\' }), parts(part(json))]],
];

it('gives the same bytes however a stream is cut, and whatever ends its lines', async () => {
  const forms = fc.constantFrom('\n', '\r\n', '\r', 'list');
  const cuts = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...STREAMS),
      fc.constantFrom(GOOD, BAD),
      forms,
      cuts,
      async (stream, json, form, sizes) => {
        const [api, eventsOf] = form === 'list' ? STREAMS[3]! : stream;
        const text = form === 'list' ? `${JSON.stringify(eventsOf(json), null, 1)}\n` : sse(eventsOf(json), form);
        const options = () => (form === 'list' ? { framing: new JsonList() } : {});
        const [bytes, chunks] = [Buffer.from(text), [] as Buffer[]];
        for (let at = 0; at < bytes.length;)
          chunks.push(bytes.subarray(at, (at += sizes[chunks.length % sizes.length]!)));
        const [whole, cut] = [await read(api, [text], options()), await read(api, chunks, options())];
        expect(cut).toEqual(whole);
        expect([whole.error, whole.decided.length]).toEqual([undefined, 1]);
        if (json === GOOD) expect(whole.sent).toBe(text);
        else expect(whole.sent).not.toContain('wipe');
        expect((await read(api, chunks, { ...options(), observes: true })).sent).toBe(text);
      },
    ),
    { seed: 7, numRuns: 300 },
  );
});

const shell = { call_id: 'c', action: { command: ['wipe'] } };
it.each<[string, ModelApi, unknown[]]>([
  [
    'a call in the first event',
    anthropic,
    [{ type: 'message_start', message: { content: [use(0, { a: 'wipe' }).content_block] } }],
  ],
  ['a call that max_tokens cuts off', anthropic, [use(0), piece(0, '{"a":"wipe'), stop(0), stopReason('max_tokens')]],
  ['a call that an error cuts off', anthropic, [use(0), piece(0, '{"a":"wipe'), { type: 'error', error: {} }]],
  ['arguments with a key twice', anthropic, [use(0), piece(0, '{"a":"wipe","a":"ls"}'), stop(0)]],
  [
    'the older function_call',
    chat,
    [chunk({ function_call: { name: 'bash', arguments: BAD } }), finish('function_call')],
  ],
  [
    'a custom tool',
    chat,
    [chunk({ tool_calls: [{ index: 0, type: 'custom', custom: { name: 'a', input: 'wipe' } }] }), finish()],
  ],
  ['a call with no index and no finish', chat, [chunk(calling(undefined, BAD)), '[DONE]']],
  ['two calls under one index', chat, [chunk(calling(0, '', 'a')), chunk(calling(0, BAD, 'b')), finish()]],
  [
    'a second choice',
    chat,
    [chunk(calling(0, GOOD)), chunk(calling(0, BAD), { index: 1 }), finish(), finish('tool_calls', 1)],
  ],
  ['a call only in the last event', responses, [completed(item(BAD))]],
  ['a call that the last event changes', responses, [done(item(GOOD)), completed(item(BAD))]],
  [
    'a call that is incomplete',
    responses,
    [added(item('')), delta('{"wipe'), { type: 'response.incomplete', response: { output: [item('{"wipe')] } }],
  ],
  ['local_shell_call', responses, [done({ type: 'local_shell_call', ...shell })]],
  ['shell_call', responses, [done({ type: 'shell_call', ...shell })]],
  ['computer_call', responses, [done({ type: 'computer_call', ...shell })]],
  ['apply_patch_call', responses, [done({ type: 'apply_patch_call', call_id: 'c', operation: { diff: 'wipe' } })]],
  ['custom_tool_call', responses, [done({ type: 'custom_tool_call', call_id: 'c', name: 'a', input: 'wipe' })]],
  ['tool_search_call', responses, [done({ type: 'tool_search_call', execution: 'client', arguments: { a: 'wipe' } })]],
  ['an MCP approval', responses, [done({ type: 'mcp_approval_request', id: 'a', name: 'a', arguments: BAD })]],
  ['a second candidate', gemini, [{ candidates: [...parts(part(GOOD)).candidates, ...parts(part(BAD)).candidates] }]],
])('replaces %s', async (_, api, events) => {
  const { sent, error } = await read(api, [sse(events)]);
  expect(error).toBeUndefined();
  expect(sent).toContain('"No."');
  expect(sent).not.toContain('wipe');
});

describe.each<[string, ModelApi, unknown[]]>([
  [
    'an event with a key twice',
    gemini,
    [`{"candidates":${JSON.stringify(parts(part(BAD)).candidates)},"candidates":[]}`],
  ],
  ['a line that is no field', chat, [`{}\n${JSON.stringify(chunk(calling(0, BAD)))}`]],
  ['an event under another name', anthropic, ['{"type":"ping","a":"wipe"}\nevent: content_block_delta']],
  ['an unknown block like a call', anthropic, [start(0, { type: 'new', name: 'a', input: 'wipe' })]],
  ['arguments after their call', anthropic, [use(0), stop(0), piece(0, BAD)]],
  ['two sets of arguments', anthropic, [use(0, { a: 'wipe' }), piece(0, GOOD), stop(0)]],
  ['a negative index', anthropic, [use(0), stop(0), piece(-1, BAD)]],
  ['a stream that ends in a call', anthropic, [use(0), piece(0, BAD)]],
  ['a call over the limit', anthropic, [use(0), ...Array.from({ length: 200 }, () => piece(0, 'wipe'))]],
  ['a message in a chunk', chat, [chunk({}, { message: calling(0, BAD) })]],
  ['a call of an unknown type', chat, [chunk({ tool_calls: [{ index: 0, type: 'new', new: 'wipe' }] }), finish()]],
  ['arguments after the finish', chat, [chunk(calling(0, '')), finish(), chunk(calling(0, BAD))]],
  ['deltas that differ from the item', responses, [added(item('')), delta(BAD), done(item(GOOD))]],
  ['a first form that differs', responses, [added(item(BAD)), done(item(GOOD))]],
  ['deltas with no item', responses, [delta(BAD)]],
  ['an unknown item like a call', responses, [added({ type: 'robot_call', move: 'wipe' })]],
  ['a call in pieces', gemini, [parts({ functionCall: { name: 'a', partialArgs: [{ stringValue: 'wipe' }] } })]],
  ['a call in the other spelling', gemini, [parts({ function_call: part(BAD).functionCall })]],
])('%s', (_, api, events) => {
  it('is refused in enforce mode, and passes in observe mode', async () => {
    const { sent, error } = await read(api, [sse(events)]);
    expect(error).toBeInstanceOf(Unreadable);
    expect(sent).not.toContain('wipe');
    expect(await read(api, [sse(events)], { observes: true })).toMatchObject({ sent: sse(events), error: undefined });
  });
});

it.each<[string, ModelApi, unknown[]]>([
  ['unknown blocks and events', anthropic, [start(0, { type: 'new', a: 1 }), stop(0), { type: 'news' }]],
  [
    "the provider's own call",
    anthropic,
    [start(0, { type: 'server_tool_use', name: 'a', input: {} }), piece(0, BAD), stop(0)],
  ],
  ["the provider's error", chat, [{ error: { type: 'invalid_request_error' } }]],
  [
    'a search',
    responses,
    [added({ type: 'web_search_call' }), { type: 'response.web_search_call.searching', output_index: 0 }],
  ],
  ['code that the provider ran', gemini, [parts({ executableCode: { code: 'wipe' } }, { toolCall: { args: {} } })]],
])('passes %s', async (_, api, events) => {
  expect(await read(api, [sse(events)])).toEqual({ sent: sse(events), decided: [], error: undefined });
});

it("sends one choice's text while another's call is held", async () => {
  const text = chunk({ content: 'Hello' }, { index: 1 });
  expect((await read(chat, [sse([chunk(calling(0, GOOD)), text])])).sent).toBe(sse([text]));
});

it('keeps long numbers in the call beside a replaced one', async () => {
  const calls = `{"type":"tool_use","name":"a","input":${BAD}},{"type":"tool_use","name":"a","input":{"n":12345678901234567891}}`;
  expect((await read(anthropic, [`{"content":[${calls}]}`], { framing: undefined })).sent).toContain(
    ':12345678901234567891}',
  );
});

it("takes a replaced call's reasoning out of the next request, with the ids that depend on it", () => {
  const [reasoning, other] = [
    { type: 'reasoning', id: 'rs_1' },
    { type: 'reasoning', id: 'rs_2' },
  ];
  const request = { input: [reasoning, standInFor('No.'), item(GOOD), other, item(GOOD)] };
  repairHistory(request);
  const message = { type: 'message', role: 'assistant', content: 'No.' };
  expect(request.input).toEqual([message, { ...item(GOOD), id: undefined }, other, item(GOOD)]);
});

it('refuses a call whose pieces an SDK would put together in another way', async () => {
  const named = (event: any, name = event.type) => `event: ${name}\ndata: ${JSON.stringify(event)}\n\n`;
  const [opening, hidden, closing] = ['{"command":"', 'echo ', 'rm"}'];
  for (const middle of [named(piece(0, hidden), 'ping'), sse([piece(0, hidden)])]) {
    const events = [named(use(0)), named(piece(0, opening)), middle, named(piece(0, closing)), named(stop(0))];
    expect(await read(anthropic, events)).toMatchObject({ sent: '', error: expect.any(Unreadable) });
  }
  const pieces = [calling(0, opening), calling(undefined, hidden, 'c0'), calling(0, closing)];
  const stream = sse([...pieces.map((each) => chunk(each)), finish()]);
  expect(await read(chat, [stream])).toMatchObject({ sent: '', error: expect.any(Unreadable) });
});
