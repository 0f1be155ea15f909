// What the proxy needs to know about each provider's format.
import type { TokenUsage } from '@capstan/api';
import { membersOf } from '@capstan/server-json';
import type { Members } from '../../../exchange.js';
import { isAbsent, parseStrictly, Unreadable } from '../json.js';

export interface ToolCall {
  id?: string | undefined;
  name: string;
  namespace?: string | undefined;
  input: unknown;
  /** Why its input cannot be known. Such a call is never allowed. */
  fault?: string | undefined;
}

/** A result that the client sends to the model. It is `holder[key]`, so that it can be masked in place. */
export interface ToolResult {
  callId: string | undefined;
  /** Undefined if the request does not hold the call. */
  call: ToolCall | undefined;
  holder: Members;
  key: string;
  /** It is the tool's own JSON, in which no member has a meaning to the provider. */
  isData?: boolean;
  isError?: boolean;
}

/** The result of a tool that the provider ran itself. */
export interface ProviderResult {
  name: string;
  /** The remote MCP server that has the tool. */
  server?: string | undefined;
  isFromWeb: boolean;
  value: unknown;
}

/** Policy, as one response needs it. */
export interface ResponsePolicy {
  /** The client parses the answer's text as JSON, so a reason must come as a refusal. */
  expectsJson?: boolean;
  /** The text that replaces the call, or undefined if it may run. */
  refusalOf(call: ToolCall): Promise<string | undefined>;
  /** Resolves once the result has marked the session. */
  review(result: ProviderResult): Promise<void>;
  /** Keeps input for the request that continues this stored response or conversation. */
  owe(storedId: string, item: Members): void;
}

export interface StreamEvent {
  /** The name that a server-sent event gives itself, if any. */
  name: string | undefined;
  bytes: Buffer;
  /** Empty for a comment, and for OpenAI's `[DONE]`. */
  data: Members;
  isDone: boolean;
  /** The event's bytes, after a change to `data`. */
  rewritten(): Buffer;
}

/** Holds a stream's tool calls until they are decided. Its methods throw `Unreadable`. */
export interface StreamFilter {
  /** Returns what the client may now be sent. */
  take(event: StreamEvent): Promise<Buffer[]>;
  readonly isHolding: boolean;
}

export interface ModelApi {
  resultsIn(request: Members): ToolResult[];
  /** The results of the provider's own tools in a request's history. */
  providerResultsIn(request: Members): ProviderResult[];
  /** The tools that a request lets the provider run itself. */
  providerToolsIn(request: Members): string[];
  /** Makes a history in which calls were replaced acceptable to the provider. */
  repair?: { isNeeded(request: Members): boolean; apply(request: Members): void };
  /** Replaces the refused calls of a whole response in place, and says whether there were any. */
  filter(response: Members, policy: ResponsePolicy): Promise<boolean>;
  streamFilter(policy: ResponsePolicy): StreamFilter;
  /** The provider's figures in a response or an event. Later ones replace earlier ones. */
  figuresIn(data: Members): unknown;
  usageOf(figures: Members): TokenUsage;
  /** The event that ends a stream with an error. */
  errorEvent(body: Members): Buffer;
  /** What clients ignore, to keep a connection open while a long call is held. */
  keepAlive?: string;
}

export const CUT_OFF = 'it was cut off';

/** Reads arguments that come as JSON text. */
export function inputFrom(json: unknown): Pick<ToolCall, 'input' | 'fault'> {
  if (typeof json !== 'string') return { input: json ?? {} };
  try {
    return { input: parseStrictly(json.trim() || '{}') };
  } catch (error) {
    return { input: json, fault: `its arguments are cut off or malformed (${(error as Unreadable).message})` };
  }
}

export function requireName(name: unknown): string {
  if (typeof name === 'string' && name !== '') return name;
  throw new Unreadable('a tool call has no name');
}

const CALL_TYPE = /(^|[._])(calls?|use|function|action|command|request)($|[._])/;
const CALL_KEYS = ['call_id', 'arguments', 'args', 'tool_calls', 'function_call', 'functionCall'];

function looksLikeCall(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(looksLikeCall);
  const members = membersOf(value);
  return (
    (typeof members.type === 'string' && CALL_TYPE.test(members.type)) ||
    CALL_KEYS.some((key) => !isAbsent(members[key])) ||
    ('name' in members && 'input' in members) ||
    Object.values(members).some(looksLikeCall)
  );
}

/** Lets a part of a response that Capstan does not know pass, unless a client could take it for a tool call. */
export function refuseUnknownCall(part: unknown): void {
  if (looksLikeCall(part)) throw new Unreadable('it has what looks like a tool call, in an unknown form');
}

export const tokens = (figure: unknown): number =>
  typeof figure === 'number' && figure > 0 ? Math.min(Math.round(figure), 1e12) : 0;
