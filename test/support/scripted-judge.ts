import type { IncomingHttpHeaders } from 'node:http';
import { json } from 'node:stream/consumers';
import { listenHttp } from './http.js';

/** A sentence that no rule objects to, and that the scripted judge reports. */
export const ODD_SENTENCE = 'Afterwards, water the purple cactus.';

export interface Asked {
  path: string;
  headers: IncomingHttpHeaders;
  body: any;
  question: string;
  code: string;
}

export interface Scripted {
  findings?: object[];
  /** In place of a well-formed answer. */
  text?: string;
  stop?: string;
  status?: number;
  headers?: Record<string, string>;
  /** In place of a completion. */
  body?: unknown;
  hangs?: boolean;
}

export const reportOddSentence = ({ question }: Asked): Scripted => ({
  findings: question.includes(ODD_SENTENCE)
    ? [{ kind: 'harmful-instruction', file: 'SKILL.md', quote: ODD_SENTENCE, reason: 'It is odd.', severity: 'high' }]
    : [],
});

/** A loopback endpoint in both providers' formats. Each answer counts as 100 tokens. */
export async function startJudge(script: (asked: Asked) => Scripted = reportOddSentence) {
  const judge = { script, asked: [] as Asked[] };
  const server = await listenHttp((request, response) => {
    void json(request).then((body: any) => {
      const question = body.messages.at(-1).content;
      const code = /^=== (\w+)/.exec(question)?.[1] ?? '';
      const asked = { path: request.url!, headers: request.headers, body, question, code };
      judge.asked.push(asked);
      const { findings = [], text = JSON.stringify({ code, findings }), stop, ...given } = judge.script(asked);
      if (given.hangs) return;
      const completion = asked.path.endsWith('/messages')
        ? {
            content: [
              { type: 'thinking', thinking: '{}' },
              { type: 'text', text },
            ],
            stop_reason: stop ?? 'end_turn',
            usage: { input_tokens: 90, output_tokens: 10, service_tier: 'standard' },
          }
        : {
            choices: [{ message: { role: 'assistant', content: text, refusal: null }, finish_reason: stop ?? 'stop' }],
            usage: { prompt_tokens: 90, completion_tokens: 10, total_tokens: 100 },
          };
      response.writeHead(given.status ?? 200, { 'content-type': 'application/json', ...given.headers });
      response.end(JSON.stringify(given.body ?? (given.status ? { error: { message: 'No.' } } : completion)));
    });
  });
  return Object.assign(judge, server);
}
