// OpenAI's Chat Completions API.
import { membersOf } from '@capstan/server-json';
import type { Members } from '../../../exchange.js';
import { serverSentEvent } from '../frames.js';
import { isAbsent, isMembers, objectsIn, requireIndex, requireObjects, stringOf, Unreadable } from '../json.js';
import {
  CUT_OFF,
  inputFrom,
  refuseUnknownCall,
  requireName,
  type ModelApi,
  type ResponsePolicy,
  type StreamEvent,
  type StreamFilter,
  type ToolCall,
} from './api.js';
import { openAiUsageOf } from './openai-usage.js';

/** A tool call, or a piece of one in a stream. */
interface Piece {
  /** The message or delta that has it. */
  holder: Members;
  /** Its entry in `tool_calls`. The older `function_call` has none. */
  entry?: Members;
  isCustom: boolean;
  name: unknown;
  text: unknown;
}

interface Call {
  pieces: [Piece, ...Piece[]];
  refusal?: string | undefined;
}

function pieceOf(holder: Members, entry: Members): Piece {
  const isCustom = isMembers(entry.custom);
  const { name, input, arguments: json } = membersOf(entry.custom ?? entry.function);
  return { holder, entry, isCustom, name, text: isCustom ? input : json };
}

function piecesIn(holder: Members): Piece[] {
  const pieces = objectsIn(holder.tool_calls).map((entry) => pieceOf(holder, entry));
  const { name, arguments: text } = membersOf(holder.function_call);
  return isAbsent(holder.function_call) ? pieces : [...pieces, { holder, isCustom: false, name, text }];
}

/** The calls in a choice's `message` or `delta`. Throws if the choice could have any elsewhere. */
function checkedPiecesIn(choice: Members, key: 'message' | 'delta'): Piece[] {
  const { tool_calls: entries, function_call: _, ...others } = membersOf(choice[key]);
  refuseUnknownCall({ ...choice, [key]: others });
  for (const { type, custom, function: named } of requireObjects(entries, 'tool_calls'))
    if ((custom && named) || (type && type !== (custom ? 'custom' : 'function') && (type !== 'custom' || named)))
      throw new Unreadable('a tool call is of an unknown type');
  return piecesIn(membersOf(choice[key]));
}

function choicesIn({ choices, ...others }: Members): Members[] {
  refuseUnknownCall({ ...others, error: undefined });
  return requireObjects(choices, 'choices');
}

function callOf(pieces: Piece[]): ToolCall {
  const texts = pieces.map(({ text }) => text).filter((text) => !isAbsent(text) && text !== '');
  const whole = texts.every((text) => typeof text === 'string') ? texts.join('') : texts[0];
  const distinct = (values: unknown[]): unknown[] => [...new Set(values.filter(Boolean))];
  const [ids, names] = [distinct(pieces.map(({ entry }) => entry?.id)), distinct(pieces.map(({ name }) => name))];
  const isAmbiguous = ids.length > 1 || names.length > 1 || (typeof whole !== 'string' && texts.length > 1);
  return {
    id: stringOf(ids[0]),
    name: stringOf(names[0]) ?? '',
    ...(pieces.some(({ isCustom }) => isCustom) ? { input: whole } : inputFrom(whole)),
    ...(isAmbiguous ? { fault: 'its pieces do not agree' } : {}),
  };
}

function remove({ holder, entry }: Piece): void {
  const kept = objectsIn(holder.tool_calls).filter((each) => each !== entry);
  if (!entry) delete holder.function_call;
  else if (kept.length > 0) holder.tool_calls = kept;
  else delete holder.tool_calls;
}

/** Decides a choice's calls, replaces the refused ones in place, and says whether there were any. */
async function filterChoice(calls: Call[], end: Members, hasText: boolean, policy: ResponsePolicy): Promise<boolean> {
  for (const each of calls) {
    const call = callOf(each.pieces);
    const isCutOff = end.finish_reason === 'length' && each === calls.at(-1);
    each.refusal = await policy.refusalOf({
      ...call,
      name: requireName(call.name),
      ...(isCutOff && { fault: CUT_OFF }),
    });
  }
  const allowed = calls.filter(({ refusal }) => refusal === undefined);
  if (allowed.length === calls.length) return false;
  let separator = hasText ? '\n\n' : '';
  for (const { pieces, refusal } of calls) {
    if (refusal === undefined) continue;
    const [{ holder }] = pieces;
    if (policy.expectsJson) holder.refusal = (stringOf(holder.refusal) ?? '') + separator + refusal;
    else
      holder.content = Array.isArray(holder.content)
        ? [...objectsIn(holder.content), { type: 'text', text: refusal }]
        : (stringOf(holder.content) ?? '') + separator + refusal;
    separator = '\n\n';
    pieces.forEach(remove);
  }
  // Clients put calls in a list by their index, and fail on a gap.
  for (const [index, { pieces }] of allowed.entries())
    for (const { entry } of pieces) if (entry && 'index' in entry) entry.index = index;
  if (allowed.length === 0 && ['tool_calls', 'function_call'].includes(String(end.finish_reason)))
    end.finish_reason = 'stop';
  return true;
}

/** Citations are all that a response shows of a search that the provider ran. */
async function reviewCitations(message: unknown, policy: ResponsePolicy): Promise<void> {
  const value = objectsIn(membersOf(message).annotations).filter(({ type }) => type === 'url_citation');
  if (value.length > 0) await policy.review({ name: 'web_search', isFromWeb: true, value });
}

interface StreamedChoice {
  calls: Map<unknown, Call>;
  hasText: boolean;
  /** Text that came with a call is held, so later text must wait for it. */
  holdsText: boolean;
  isDecided: boolean;
  numbersCalls?: boolean;
}

class ChunkFilter implements StreamFilter {
  private readonly choices = new Map<number, StreamedChoice>();
  private held: { event: StreamEvent; json: string }[] = [];

  constructor(private readonly policy: ResponsePolicy) {}

  get isHolding(): boolean {
    return this.held.length > 0;
  }

  async take(event: StreamEvent): Promise<Buffer[]> {
    const given = choicesIn(event.data);
    for (const { delta } of given) await reviewCitations(delta, this.policy);
    const read = given.map((choice) => ({ choice, ...this.read(choice) }));
    const isOnlyText = read.length > 0 && read.every(({ isFreeText }) => isFreeText);
    if (isOnlyText || (!this.isHolding && this.undecided().length === 0)) return [event.bytes];

    this.held.push({ event, json: JSON.stringify(event.data) });
    for (const { choice, state, hasText } of read) {
      state.holdsText ||= hasText;
      if (choice.finish_reason) await this.decide(state, choice);
    }
    if (event.isDone || event.data.error)
      for (const state of this.undecided()) await this.decide(state, event.isDone ? {} : { finish_reason: 'length' });
    if (this.undecided().length > 0) return [];
    return this.held
      .splice(0)
      .map(({ event: each, json }) => (JSON.stringify(each.data) === json ? each.bytes : each.rewritten()));
  }

  private undecided(): StreamedChoice[] {
    return [...this.choices.values()].filter(({ calls }) => calls.size > 0);
  }

  private read(choice: Members): { state: StreamedChoice; hasText: boolean; isFreeText: boolean } {
    const index = requireIndex(choice.index ?? 0);
    const state: StreamedChoice = this.choices.get(index) ?? {
      calls: new Map(),
      hasText: false,
      holdsText: false,
      isDecided: false,
    };
    this.choices.set(index, state);
    const pieces = checkedPiecesIn(choice, 'delta');
    if (pieces.length > 0 && state.isDecided) throw new Unreadable('a part of a tool call comes after its end');
    for (const piece of pieces) {
      const { entry } = piece;
      // OpenAI's SDK would file a piece with no index apart from the numbered ones.
      if (entry && (state.numbersCalls ??= !isAbsent(entry.index)) === isAbsent(entry.index))
        throw new Unreadable('only some parts of its tool calls are numbered');
      // Some servers number no call, and give each its id instead.
      const unnumbered = entry?.id ?? [...state.calls.keys()].at(-1);
      const key = entry ? (isAbsent(entry.index) ? unnumbered : requireIndex(entry.index)) : 'function_call';
      const call = state.calls.get(key);
      if (call) call.pieces.push(piece);
      else state.calls.set(key, { pieces: [piece] });
    }
    const hasText = Boolean(membersOf(choice.delta).content);
    state.hasText ||= hasText;
    return { state, hasText, isFreeText: hasText && pieces.length === 0 && !choice.finish_reason && !state.holdsText };
  }

  private async decide(state: StreamedChoice, end: Members): Promise<void> {
    if (state.calls.size === 0) return;
    await filterChoice([...state.calls.values()], end, state.hasText, this.policy);
    state.calls.clear();
    state.isDecided = true;
  }
}

export const chat: ModelApi = {
  resultsIn({ messages }) {
    const calls = new Map<unknown, ToolCall>();
    return objectsIn(messages).flatMap((message) => {
      for (const call of piecesIn(message).map((piece) => callOf([piece]))) calls.set(call.id ?? call.name, call);
      if (message.role !== 'tool' && message.role !== 'function') return [];
      const callId = stringOf(message.tool_call_id);
      return { callId, call: calls.get(callId ?? message.name), holder: message, key: 'content' };
    });
  },
  providerResultsIn: () => [],
  providerToolsIn: ({ tools, web_search_options: search }) => [
    ...objectsIn(tools)
      .map(({ type }) => stringOf(type) ?? 'function')
      .filter((type) => type !== 'function' && type !== 'custom'),
    ...(isAbsent(search) ? [] : ['web_search']),
  ],
  async filter(response, policy) {
    let isChanged = false;
    for (const choice of choicesIn(response)) {
      await reviewCitations(choice.message, policy);
      const calls = checkedPiecesIn(choice, 'message').map((piece): Call => ({ pieces: [piece] }));
      if (await filterChoice(calls, choice, Boolean(membersOf(choice.message).content), policy)) isChanged = true;
    }
    return isChanged;
  },
  streamFilter: (policy) => new ChunkFilter(policy),
  figuresIn: ({ usage }) => usage,
  usageOf: openAiUsageOf,
  errorEvent: (body) => serverSentEvent(body),
  keepAlive: ':\n\n',
};
