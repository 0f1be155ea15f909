import type { ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { vi } from 'vitest';
import { listenHttp } from '../../support/http.js';
import { MODEL_APIS, type ToolCall } from './model-apis.js';

interface Turn {
  results: string[];
  answer(call: ToolCall | undefined): void;
}

const textOf = (result: unknown): string =>
  Array.isArray(result)
    ? result.map((part) => textOf(part.text ?? part)).join(' ')
    : typeof result === 'string'
      ? result
      : JSON.stringify(result);

function send(response: ServerResponse, answer: unknown) {
  if (!Array.isArray(answer))
    return void response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
  const events = answer.map((event) =>
    typeof event === 'string'
      ? `data: ${event}\n\n`
      : `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`,
  );
  response.writeHead(200, { 'content-type': 'text/event-stream' }).end(events.join(''));
}

/** One conversation, in which a test plays the model. The harness's request waits until the test answers it. */
export class Conversation {
  /** Every tool that the harness has offered. */
  readonly tools = new Set<string>();
  turn: Turn | undefined;
  isOver = false;

  constructor(
    /** Put this in the prompt that starts the conversation. */
    readonly marker: string,
    private readonly checkAlive: () => void,
  ) {}

  async asked(): Promise<Turn> {
    await vi.waitUntil(() => this.turn ?? this.checkAlive(), { timeout: 120_000, interval: 20 });
    return this.turn!;
  }

  /** Has the harness run a tool, and returns what it tells the model. */
  async call(call: ToolCall): Promise<string> {
    for (let attempt = 1; ; attempt++) {
      const { results: before } = await this.answer(call);
      const { results } = await this.asked();
      const result = results.slice(Math.min(before.length, results.length - 1)).join('\n');
      // On a starved machine the hook misses its deadline and denies. A model would try again too.
      if (attempt === 3 || !/could not decide.*no answer in/.test(result)) return result;
    }
  }

  /** Answers with a last message. */
  async finish() {
    this.isOver = true;
    await this.answer(undefined);
  }

  /** Answers with a call, and does not wait for its result. */
  async answer(call: ToolCall | undefined): Promise<Turn> {
    const turn = await this.asked();
    this.turn = undefined;
    turn.answer(call);
    return turn;
  }
}

/** A model on loopback. A request that belongs to no open conversation, such as one for a title, is told "done". */
export async function startModel(checkAlive: () => void) {
  const [conversations, requests] = [new Array<Conversation>(), new Array<string>()];
  const { url, close } = await listenHttp((request, response) => {
    void text(request).then((json) => {
      const [path, id] = [request.url!, `call_${requests.push(json)}`];
      if (/count_?tokens/i.test(path)) {
        send(response, { input_tokens: 1, totalTokens: 1 });
        return;
      }
      const api = MODEL_APIS.find((each) => each.path.test(path));
      if (!api || request.method !== 'POST') return void response.writeHead(404).end('{}');

      const body = JSON.parse(json);
      const [turns, tools] = [api.turnsOf(body), api.toolsOf(body)];
      const answer = (call: ToolCall | undefined) => send(response, api.answer(call, id, body, path));
      const prompts = JSON.stringify(
        turns.filter((turn) => (turn.role === 'user' || turn.type === 'agent_message') && !api.resultsIn(turn).length),
      );
      // A subagent may inherit its parent's prompt, so the newest conversation comes first.
      const conversation = conversations.findLast(({ marker }) => prompts.includes(marker));
      if (!conversation || conversation.isOver || tools.length === 0) {
        answer(undefined);
        return;
      }
      for (const tool of tools) conversation.tools.add(tool);
      conversation.turn = { answer, results: turns.flatMap((turn) => api.resultsIn(turn).map(textOf)) };
    });
  });
  return {
    url,
    close,
    requests,
    open() {
      const conversation = new Conversation(`CONVERSATION-${conversations.length}.`, checkAlive);
      conversations.push(conversation);
      return conversation;
    },
  };
}
