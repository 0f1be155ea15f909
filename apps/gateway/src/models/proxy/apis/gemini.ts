// Google's Gemini API. A stream is a series of whole responses, and a call always comes in one piece.
import { membersOf } from '@capstan/server-json';
import type { Members } from '../../../exchange.js';
import { isAbsent, isMembers, objectsIn, requireObjects, stringOf, Unreadable } from '../json.js';
import {
  refuseUnknownCall,
  requireName,
  tokens,
  type ModelApi,
  type ProviderResult,
  type ResponsePolicy,
  type StreamEvent,
  type StreamFilter,
  type ToolCall,
} from './api.js';

// Under the names that the other providers use, so that one policy covers all.
const TOOL_NAMES: Partial<Record<string, string>> = {
  google_search: 'web_search',
  google_search_retrieval: 'web_search',
  enterprise_web_search: 'web_search',
  parallel_ai_search: 'web_search',
  url_context: 'web_fetch',
  mcp_servers: 'mcp',
};

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
/** A request may spell each member in either way. */
const both = (holder: Members, name: string): Members[] => objectsIn([holder[name], holder[snakeCase(name)]].flat());
const withInner = (request: Members): Members[] => [request, ...both(request, 'generateContentRequest')];

const callOf = ({ id, name, args }: Members): ToolCall => ({
  id: stringOf(id),
  name: stringOf(name) ?? '',
  input: args ?? {},
});

function providerResultsOf({ groundingMetadata, urlContextMetadata }: Members, parts: Members[]): ProviderResult[] {
  const [search, pages] = [membersOf(groundingMetadata), membersOf(urlContextMetadata)];
  return [
    { name: 'web_search', isFromWeb: true, value: search.groundingChunks ?? search.webSearchQueries },
    { name: 'web_fetch', isFromWeb: true, value: pages.urlMetadata },
    ...parts.flatMap(({ codeExecutionResult, toolResponse }) => {
      const name = stringOf(membersOf(toolResponse).toolType)?.toLowerCase() ?? 'code_execution';
      return { name, isFromWeb: /google_search|url/.test(name), value: toolResponse ?? codeExecutionResult };
    }),
  ].filter(({ value }) => !isAbsent(value));
}

class CandidateFilter implements StreamFilter {
  readonly isHolding = false;
  /** By candidate. Only the first of parallel calls is signed, and the next request needs a signature on the first. */
  private readonly signatures = new Map<unknown, unknown>();

  constructor(private readonly policy: ResponsePolicy) {}

  async take(event: StreamEvent): Promise<Buffer[]> {
    return [(await this.filter(event.data)) ? event.rewritten() : event.bytes];
  }

  async filter({ candidates, ...others }: Members): Promise<boolean> {
    refuseUnknownCall({ ...others, error: undefined });
    let isChanged = false;
    for (const [at, candidate] of requireObjects(candidates, 'candidates').entries()) {
      const parts = requireObjects(membersOf(candidate.content).parts, 'parts');
      refuseUnknownCall({ ...candidate, content: { ...membersOf(candidate.content), parts: undefined } });
      for (const result of providerResultsOf(candidate, parts)) await this.policy.review(result);
      if (await this.filterParts(parts, candidate.index ?? at)) isChanged = true;
    }
    return isChanged;
  }

  private async filterParts(parts: Members[], candidate: unknown): Promise<boolean> {
    let isChanged = false;
    for (const [at, part] of parts.entries()) {
      const { functionCall: call, toolCall: _, toolResponse: __, ...others } = part;
      refuseUnknownCall(others);
      if (isAbsent(call)) continue;
      if (!isMembers(call) || call.willContinue || call.partialArgs)
        throw new Unreadable('a function call comes in pieces (streamFunctionCallArguments)');
      const text = await this.policy.refusalOf({ ...callOf(call), name: requireName(call.name) });
      if (text !== undefined) {
        if (part.thoughtSignature) this.signatures.set(candidate, part.thoughtSignature);
        [parts[at], isChanged] = [{ text }, true];
      } else if (this.signatures.has(candidate)) {
        part.thoughtSignature ??= this.signatures.get(candidate);
        isChanged = this.signatures.delete(candidate);
      }
    }
    return isChanged;
  }
}

export const gemini: ModelApi = {
  resultsIn(request) {
    let waiting: ToolCall[] = [];
    return withInner(request)
      .flatMap(({ contents }) => objectsIn(contents))
      .flatMap(({ role, parts }) => {
        const made = objectsIn(parts).flatMap((part) => both(part, 'functionCall').map(callOf));
        waiting = role === 'model' || made.length > 0 ? [...waiting, ...made] : waiting;
        const results = objectsIn(parts).flatMap((part) => both(part, 'functionResponse'));
        const paired = results.map((holder) => {
          // Calls need have no id. Their results then come in the same order.
          const named = waiting.filter(({ name }) => name === holder.name);
          const call = named.find(({ id }) => id === holder.id) ?? named[0];
          waiting = waiting.filter((each) => each !== call);
          const isError = 'error' in membersOf(holder.response);
          return { callId: stringOf(holder.id), call, holder, key: 'response', isData: true, isError };
        });
        if (role !== 'model' && made.length + results.length === 0) waiting = [];
        return paired;
      });
  },
  providerResultsIn: ({ contents }) =>
    objectsIn(contents).flatMap(({ parts }) => providerResultsOf({}, objectsIn(parts))),
  providerToolsIn: (request) =>
    withInner(request)
      .flatMap(({ tools }) => objectsIn(tools).flatMap((tool) => Object.keys(tool).map(snakeCase)))
      .filter((name) => name !== 'function_declarations' && name !== 'computer_use')
      .map((name) => TOOL_NAMES[name] ?? name),
  filter: (response, policy) => new CandidateFilter(policy).filter(response),
  streamFilter: (policy) => new CandidateFilter(policy),
  figuresIn: ({ usageMetadata }) => usageMetadata,
  usageOf(figures) {
    const cacheRead = tokens(figures.cachedContentTokenCount);
    return {
      input: tokens(tokens(figures.promptTokenCount) - cacheRead) + tokens(figures.toolUsePromptTokenCount),
      output: tokens(figures.candidatesTokenCount) + tokens(figures.thoughtsTokenCount),
      cacheRead,
      cacheWrite: 0,
    };
  },
  // Google's SDK raises bare JSON, and would take an event for an empty response.
  errorEvent: (body) => Buffer.from(JSON.stringify(body)),
};
