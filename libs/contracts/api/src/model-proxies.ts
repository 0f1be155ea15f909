import { z } from 'zod';
import { line, Name } from './conventions.js';

/** `openai` covers both Chat Completions and Responses. */
export const ModelProvider = z.enum(['anthropic', 'openai', 'gemini']);
export type ModelProvider = z.output<typeof ModelProvider>;

export const ModelProxyDefinition = z.strictObject({
  provider: ModelProvider.describe('The API that the upstream server speaks.'),
  url: z
    .url({ protocol: /^https?$/ })
    .optional()
    .describe("What `/llm/{name}` stands for. Default: the provider's own address."),
  key: line(8192).optional().describe("The provider's key. It is stored encrypted, and never shown."),
  mode: z
    .enum(['enforce', 'observe'])
    .default('enforce')
    .describe('In observe mode, tool calls are decided and recorded, but responses pass unchanged.'),
});
export type ModelProxyDefinition = z.output<typeof ModelProxyDefinition>;
export type ModelProxyInput = z.input<typeof ModelProxyDefinition>;

export const ModelProxy = ModelProxyDefinition.omit({ key: true }).extend({
  name: Name,
  hasKey: z.boolean(),
  proxyUrl: z.string().describe("What clients use in place of the provider's address."),
});
export type ModelProxy = z.output<typeof ModelProxy>;

/** What a provider says that one response used. No token is in two of the counts. */
export const TokenUsage = z.object({
  input: z.int().min(0),
  output: z.int().min(0).describe('Reasoning included.'),
  cacheRead: z.int().min(0),
  cacheWrite: z.int().min(0),
});
export type TokenUsage = z.output<typeof TokenUsage>;
