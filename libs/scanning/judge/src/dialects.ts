import type { MessageCreateParamsNonStreaming } from '@anthropic-ai/sdk/resources/messages';
import type { ChatCompletionCreateParamsNonStreaming } from 'openai/resources/chat/completions';
import { z } from 'zod';
import { ANSWER_SCHEMA, INSTRUCTIONS } from './prompt.js';

export interface Completion {
  text: string;
  ending: 'finished' | 'cut off' | 'refused';
  /** Undefined if the server does not count them. */
  tokens: number | undefined;
}

/** One provider's way to ask for a completion. */
export interface Dialect {
  pathFrom(basePath: string): string;
  headers(token: string | undefined): Record<string, string>;
  /** `refused` has the optional parameters that this server does not take. */
  body(model: string, question: string, maxTokens: number, refused: ReadonlySet<string>): object;
  /** Each optional parameter, and how an error names it. */
  optional: Record<string, RegExp>;
  completion: z.ZodType<Completion>;
}

const Count = z.int().min(0).nullish();
const Blocks = z.array(z.object({ type: z.string(), text: z.string().optional() }));
const textIn = (blocks: z.output<typeof Blocks>): string =>
  blocks.map(({ type, text = '' }) => (type === 'text' ? text : '')).join('');

function totalOf(usage: Record<string, number | null | undefined> | null | undefined): number | undefined {
  const total = Object.values(usage ?? {}).reduce<number>((sum, count) => sum + (count ?? 0), 0);
  return total > 0 ? total : undefined;
}

const Choice = z.object({
  message: z.object({
    content: z.union([z.string(), Blocks.transform(textIn)]).nullish(),
    refusal: z.string().nullish(),
  }),
  finish_reason: z.string().nullish(),
});

const openai: Dialect = {
  pathFrom: (base) => `${base.replace(/\/chat\/completions$/, '') || '/v1'}/chat/completions`,
  headers: (token): Record<string, string> => (token === undefined ? {} : { authorization: `Bearer ${token}` }),
  body: (model, question, maxTokens, refused): ChatCompletionCreateParamsNonStreaming => ({
    model,
    messages: [
      { role: 'system', content: INSTRUCTIONS },
      { role: 'user', content: question },
    ],
    // Ollama documents only the older name, and OpenAI's reasoning models take only the newer.
    // eslint-disable-next-line @typescript-eslint/no-deprecated
    ...(refused.has('max_tokens') ? { max_completion_tokens: maxTokens } : { max_tokens: maxTokens }),
    ...(!refused.has('temperature') && { temperature: 0 }),
    ...(!refused.has('response_format') && {
      response_format: { type: 'json_schema', json_schema: { name: 'review', strict: true, schema: ANSWER_SCHEMA } },
    }),
  }),
  optional: {
    max_tokens: /(?:unsupported|not supported)[^]*max_completion_tokens/i,
    temperature: /temperature/,
    response_format: /response_format|json_schema/,
  },
  completion: z
    .object({
      choices: z.tuple([Choice], z.unknown()),
      usage: z.object({ prompt_tokens: Count, completion_tokens: Count }).nullish(),
    })
    .transform(({ choices: [{ message, finish_reason: reason }], usage }): Completion => {
      const isRefusal = Boolean(message.refusal) || reason === 'content_filter';
      const isWhole = /^(?:stop|eos(?:_token)?)$/.test(reason ?? 'stop');
      const ending = isRefusal ? 'refused' : isWhole ? 'finished' : 'cut off';
      return { text: message.content ?? '', ending, tokens: totalOf(usage) };
    }),
};

const anthropic: Dialect = {
  pathFrom: (base) => `${base.replace(/\/v1(?:\/messages)?$/, '')}/v1/messages`,
  headers: (token) => ({
    'anthropic-version': '2026-10-21',
    // The SDK sends a bearer token. Servers that were written for its earlier versions look for the other header.
    ...(token !== undefined && { authorization: `Bearer ${token}`, 'x-api-key': token }),
  }),
  body: (model, question, maxTokens, refused): MessageCreateParamsNonStreaming => ({
    model,
    system: INSTRUCTIONS,
    messages: [{ role: 'user', content: question }],
    max_tokens: maxTokens,
    ...(!refused.has('output_config') && { output_config: { format: { type: 'json_schema', schema: ANSWER_SCHEMA } } }),
  }),
  optional: { output_config: /output.(?:config|format)|structured output/i },
  completion: z
    .object({
      content: Blocks,
      stop_reason: z.string().nullable(),
      usage: z
        .object({
          input_tokens: Count,
          output_tokens: Count,
          cache_creation_input_tokens: Count,
          cache_read_input_tokens: Count,
        })
        .nullish(),
    })
    .transform(({ content, stop_reason: reason, usage }): Completion => {
      const ending = reason === 'end_turn' ? 'finished' : reason === 'refusal' ? 'refused' : 'cut off';
      return { text: textIn(content), ending, tokens: totalOf(usage) };
    }),
};

export const DIALECTS = { openai, anthropic };
