// A loopback server that answers in each provider's format, with calls streamed in pieces as the providers do.
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { listenHttp } from './http.js';

export interface Turn {
  text: string;
  calls?: { name: string; args: object }[];
}
export type Reply = Turn | ((response: ServerResponse) => unknown);

export const sse = (data: any): string =>
  typeof data === 'string'
    ? `data: ${data}\n\n`
    : `${data.type ? `event: ${data.type}\n` : ''}data: ${JSON.stringify(data)}\n\n`;
const halves = (args: object) => [JSON.stringify(args).slice(0, 9), JSON.stringify(args).slice(9)];

function messages({ text, calls = [] }: Turn, { model, stream }: any) {
  const usage = { input_tokens: 70, cache_read_input_tokens: 30, output_tokens: 20 };
  const head = { id: 'msg_1', type: 'message', role: 'assistant', model, unknown_member: 1 };
  const thinking = { type: 'thinking', thinking: 'Hm.', signature: 'c2lnbmVk' };
  const uses = calls.map(({ name, args }, at) => ({ type: 'tool_use', id: `toolu_${at}`, name, input: args }));
  const end = { stop_reason: uses.length > 0 ? 'tool_use' : 'end_turn', stop_sequence: null };
  if (!stream) return { ...head, content: [thinking, { type: 'text', text }, ...uses], ...end, usage };
  const blocks: [object, object[]][] = [
    [{ ...thinking, signature: '' }, [{ type: 'signature_delta', signature: thinking.signature }]],
    [{ type: 'text', text: '' }, [{ type: 'text_delta', text }]],
    ...uses.map((use): [object, object[]] => [
      { ...use, input: {} },
      halves(use.input).map((piece) => ({ type: 'input_json_delta', partial_json: piece })),
    ]),
  ];
  return [
    { type: 'message_start', message: { ...head, content: [], usage: { ...usage, output_tokens: 1 } } },
    ...blocks.flatMap(([block, deltas], index) => [
      { type: 'content_block_start', index, content_block: block },
      { type: 'ping' },
      ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
      { type: 'content_block_stop', index },
    ]),
    { type: 'message_delta', delta: end, usage: { input_tokens: null, output_tokens: 20 } },
    { type: 'message_stop' },
  ];
}

function chatCompletions({ text, calls = [] }: Turn, { model, stream, stream_options: options }: any) {
  const usage = { prompt_tokens: 100, completion_tokens: 20, prompt_tokens_details: { cached_tokens: 30 } };
  const head = { id: 'chatcmpl-1', model, created: 1, object: stream ? 'chat.completion.chunk' : 'chat.completion' };
  const end = { index: 0, finish_reason: calls.length > 0 ? 'tool_calls' : 'stop' };
  const entry = (at: number, json: string) => ({
    id: `call_${at}`,
    type: 'function',
    function: { name: calls[at]!.name, arguments: json },
  });
  if (!stream) {
    const entries = calls.map(({ args }, at) => entry(at, JSON.stringify(args)));
    const message = { role: 'assistant', content: text, ...(calls.length > 0 && { tool_calls: entries }) };
    return { ...head, choices: [{ ...end, message }], usage };
  }
  const pieces = calls.flatMap(({ args }, index) => [
    { index, ...entry(index, '') },
    ...halves(args).map((piece) => ({ index, function: { arguments: piece } })),
  ]);
  return [
    ...[{ role: 'assistant', content: text }, ...pieces.map((piece) => ({ tool_calls: [piece] }))].map((delta) => ({
      ...head,
      choices: [{ index: 0, delta, finish_reason: null }],
    })),
    { ...head, choices: [{ ...end, delta: {} }] },
    ...(options?.include_usage ? [{ ...head, choices: [], usage }] : []),
    '[DONE]',
  ];
}

function responses({ text, calls = [] }: Turn, { model, stream }: any) {
  const usage = { input_tokens: 100, output_tokens: 20, input_tokens_details: { cached_tokens: 30 } };
  const part = { type: 'output_text', text, annotations: [] };
  const message = { type: 'message', id: 'msg_1', role: 'assistant', status: 'completed', content: [part] };
  const reasoning = { type: 'reasoning', id: 'rs_1', summary: [], encrypted_content: 'c2lnbmVk' };
  const items = calls.map(({ name, args }, at) => ({
    type: 'function_call',
    id: `fc_${at}`,
    call_id: `call_${at}`,
    name,
    arguments: JSON.stringify(args),
    status: 'completed',
  }));
  const head = { id: 'resp_1', object: 'response', model };
  const response = { ...head, status: 'completed', output: [message, reasoning, ...items], usage };
  if (!stream) return response;
  const inText = { output_index: 0, item_id: message.id, content_index: 0 };
  const events: [string, object][] = [
    ['created', { response: { ...head, status: 'in_progress', output: [] } }],
    ['output_item.added', { output_index: 0, item: { ...message, content: [] } }],
    ['content_part.added', { ...inText, part: { ...part, text: '' } }],
    ['output_text.delta', { ...inText, delta: text }],
    ['output_item.done', { output_index: 0, item: message }],
    ['output_item.added', { output_index: 1, item: reasoning }],
    ['output_item.done', { output_index: 1, item: reasoning }],
    ...items.flatMap((item, at): [string, object][] => {
      const place = { output_index: at + 2, item_id: item.id };
      return [
        ['output_item.added', { output_index: at + 2, item: { ...item, arguments: '', status: 'in_progress' } }],
        ...halves(calls[at]!.args).map((delta): [string, object] => [
          'function_call_arguments.delta',
          { ...place, delta },
        ]),
        ['function_call_arguments.done', { ...place, name: item.name, arguments: item.arguments }],
        ['output_item.done', { output_index: at + 2, item }],
      ];
    }),
    ['completed', { response }],
  ];
  return events.map(([type, members], at) => ({ type: `response.${type}`, sequence_number: at, ...members }));
}

function generateContent({ text, calls = [] }: Turn, _: unknown, url: string) {
  const usageMetadata = {
    promptTokenCount: 100,
    cachedContentTokenCount: 30,
    candidatesTokenCount: 15,
    thoughtsTokenCount: 5,
  };
  const parts = calls.map((functionCall, at) => ({ functionCall, ...(at === 0 && { thoughtSignature: 'c2lnbmVk' }) }));
  const last = (given: object[]) => ({
    candidates: [{ content: { role: 'model', parts: given }, finishReason: 'STOP' }],
    usageMetadata,
  });
  if (!url.includes(':stream')) return last([{ text }, ...parts]);
  const first = { candidates: [{ content: { role: 'model', parts: [{ text }] } }] };
  return [first, last(parts.length > 0 ? parts : [{ text: '' }])];
}

/** A turn's response, or its events. Each used 70 input tokens, 30 cached ones and 20 of output. */
export function answerTo(url: string, body: unknown, turn: Turn): object {
  if (url.includes('/messages')) return messages(turn, body);
  if (url.includes('/chat/')) return chatCompletions(turn, body);
  return url.includes('/responses') ? responses(turn, body) : generateContent(turn, body, url);
}

export async function startProvider() {
  const requests: { url: string; headers: IncomingHttpHeaders; text: string; body: any }[] = [];
  const replies: Reply[] = [];
  const server = await listenHttp((request, response) => {
    void buffer(request).then((bytes) => {
      const [{ url = '', headers }, text] = [request, bytes.toString()];
      const [body, reply = { text: 'Done.' }] = [JSON.parse(text || '{}'), replies.shift()];
      requests.push({ url, headers, text, body });
      if (typeof reply === 'function') return reply(response);
      const answer = answerTo(url, body, reply);
      const events = Array.isArray(answer) && !url.endsWith(':streamGenerateContent') ? answer : undefined;
      return response
        .writeHead(200, { 'content-type': events ? 'text/event-stream' : 'application/json' })
        .end(events?.map(sse).join('') ?? JSON.stringify(answer, null, 1));
    });
  });
  return { ...server, requests, replies, last: () => requests.at(-1)! };
}
