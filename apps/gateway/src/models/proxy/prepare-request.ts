// The only changes that the proxy makes to a request.
import { isDeepStrictEqual } from 'node:util';
import type { Redaction } from '@capstan/api';
import { membersOf } from '@capstan/server-json';
import type { Members } from '../../exchange.js';
import type { ModelApi } from './apis/api.js';
import { maskedPrompt, maskedResult } from './prompt-text.js';
import type { RequestBody } from './request-body.js';
import type { ToolPolicy } from './tool-policy.js';

/** Lets the request's tool results mark the session, and masks those that policy says to. */
export async function reviewResults(body: RequestBody, api: ModelApi, policy: ToolPolicy): Promise<void> {
  for (const result of api.providerResultsIn(body.json)) await policy.reviewProviderResult(result);
  const kinds = await policy.reviewResults(api.resultsIn(body.json));
  if (kinds.every((each) => each.length === 0)) return;
  for (const [at, result] of api.resultsIn(body.edit()).entries())
    if (kinds[at]?.length) result.holder[result.key] = maskedResult(result, kinds[at]);
}

export function maskPrompt(body: RequestBody, kinds: readonly Redaction[]): void {
  if (kinds.length === 0) return;
  const isClean = Object.entries(maskedPrompt(body.json, kinds)).every(([key, masked]) =>
    isDeepStrictEqual(masked, body.json[key]),
  );
  if (!isClean) Object.assign(body.edit(), maskedPrompt(body.edit(), kinds));
}

export function repairHistory(body: RequestBody, { repair }: ModelApi): void {
  if (repair?.isNeeded(body.json)) repair.apply(body.edit());
}

/** A Chat Completions stream has no usage unless it is asked for. Returns whether the proxy had to ask. */
export function askForUsage(body: RequestBody): boolean {
  const options = membersOf(body.json.stream_options);
  if (!body.json.stream || options.include_usage === true) return false;
  body.set('stream_options', { ...options, include_usage: true });
  return true;
}

/** Whether an OpenAI request asks for its answer as JSON. */
export const expectsJson = ({ response_format: format, text }: Members): boolean =>
  String(membersOf(format ?? membersOf(text).format).type).startsWith('json_');
