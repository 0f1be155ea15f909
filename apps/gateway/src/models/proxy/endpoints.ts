// The providers' routes that the proxy knows, and where a request goes.
import type { ModelProvider } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { RunningProxy } from '../ports.js';
import { anthropic } from './apis/anthropic.js';
import type { ModelApi } from './apis/api.js';
import { chat } from './apis/chat.js';
import { gemini } from './apis/gemini.js';
import { responses } from './apis/responses.js';

/** Only `generate` gives tool calls. `other` is any route that is not listed here. */
export type Operation = 'generate' | 'count_tokens' | 'compact' | 'embed' | 'moderate' | 'list_models' | 'other';

export interface Endpoint {
  operation: Operation;
  api: ModelApi;
  url: string;
  /** The model, where the path names it. */
  model: string | undefined;
  /** The path asks for a stream. */
  streams: boolean;
}

const geminiPath = (methods: string): RegExp =>
  new RegExp(`^/(?:publishers/google/)?(?:models/|(?=tunedModels/))(?<model>(?:tunedModels/)?[^/:]+):(?:${methods})$`);

const POSTS: Record<ModelProvider, [RegExp, Operation, ModelApi][]> = {
  anthropic: [
    [/^\/messages$/, 'generate', anthropic],
    [/^\/messages\/count_tokens$/, 'count_tokens', anthropic],
  ],
  openai: [
    [/^\/chat\/completions$/, 'generate', chat],
    [/^\/responses$/, 'generate', responses],
    [/^\/responses\/input_tokens$/, 'count_tokens', responses],
    [/^\/responses\/compact$/, 'compact', responses],
    [/^\/embeddings$/, 'embed', chat],
    [/^\/moderations$/, 'moderate', chat],
  ],
  gemini: [
    [geminiPath('generateContent|streamGenerateContent'), 'generate', gemini],
    [geminiPath('countTokens'), 'count_tokens', gemini],
    [geminiPath('embedContent|batchEmbedContents'), 'embed', gemini],
  ],
};
const DEFAULT_APIS: Record<ModelProvider, ModelApi> = { anthropic, openai: chat, gemini };

// Servers differ on what dot segments, empty segments, semicolons and escaped separators mean.
const PLAIN_PATH = /^(\/(?!\.+(\/|$))([\w.~:@+=,-]|%3A|%40)+)+$/i;

function queryToSend(query: string, callerToken: string): string {
  const kept = query.split('&').filter((pair) => {
    const [[name, value] = ['', '']] = new URLSearchParams(pair);
    // With these, Google would leave the usage out of its response.
    if (/^\$?(fields|callback)$/.test(name))
      throw new CapstanError('invalid_request', `The model proxy does not take the parameter "${name}".`);
    return name !== '' && !/^(\$?key|access_token)$/.test(name) && !value.includes(callerToken);
  });
  return kept.length > 0 ? `?${kept.join('&')}` : '';
}

/** `target` is the request's own path and query, from `/llm/` on. */
export function endpointOf({ provider, url }: RunningProxy, method: string, target: string, token: string): Endpoint {
  const [, path = '', query = ''] = /^\/llm\/[^/?]+([^?]*)\??(.*)$/s.exec(target) ?? [];
  if (!PLAIN_PATH.test(path))
    throw new CapstanError('invalid_request', 'The path has an empty part, a dot part or an unusual character.');
  const route = decodeURIComponent(path).replace(/^\/v\d\w*(?=\/)/, '');
  const known = method === 'POST' ? POSTS[provider].find(([pattern]) => pattern.test(route)) : undefined;
  const listsModels = ['GET', 'HEAD'].includes(method) && /^\/models(\/[^/]+)?$/.test(route);
  return {
    operation: known?.[1] ?? (listsModels ? 'list_models' : 'other'),
    api: known?.[2] ?? DEFAULT_APIS[provider],
    url: url.replace(/\/+$/, '') + path + queryToSend(query, token),
    model: provider === 'gemini' ? geminiPath('\\w+').exec(route)?.groups?.model : undefined,
    streams: route.endsWith(':streamGenerateContent'),
  };
}
