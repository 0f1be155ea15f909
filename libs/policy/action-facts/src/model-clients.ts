// What a request to a model says about the program that sent it. All of it is the client's own word.
import type { IncomingHttpHeaders } from 'node:http';
import { membersIn, textIn } from '@capstan/harnesses';

export interface ModelClient {
  harness?: string | undefined;
  /** The same text as the harness gives its hook, where the harness sends it. A subagent has its parent's. */
  session?: string | undefined;
  cwd?: string | undefined;
}

interface Signature {
  harness: string;
  isSender(headers: IncomingHttpHeaders): boolean;
  /** The first of these that is present names the session. */
  sessionHeaders?: string[];
  sessionInPrompt?: RegExp;
  cwdInPrompt: RegExp;
}

const userAgent =
  (pattern: RegExp): Signature['isSender'] =>
  (headers) =>
    pattern.test(headers['user-agent'] ?? '');

const SIGNATURES: Signature[] = [
  {
    harness: 'claude-code',
    isSender: userAgent(/^claude-cli\//),
    sessionHeaders: ['x-claude-code-session-id'],
    cwdInPrompt: /(?: - Primary w|\nW)orking directory: (\/.*)/,
  },
  {
    harness: 'codex',
    isSender: (headers) => 'x-codex-window-id' in headers || userAgent(/^codex/i)(headers),
    sessionHeaders: ['session-id', 'session_id'],
    cwdInPrompt: /<cwd>(\/[^<\n]*)<\/cwd>/,
  },
  {
    harness: 'gemini',
    isSender: userAgent(/^GeminiCLI/),
    cwdInPrompt: /\*\*Workspace Directories:\*\*\n {2}- (\/.*)/,
  },
  {
    harness: 'opencode',
    isSender: userAgent(/^opencode\//),
    sessionHeaders: ['x-opencode-parent-session-id', 'x-parent-session-id', 'x-opencode-session-id', 'x-session-id'],
    cwdInPrompt: /<env>\n {2}Working directory: (\/.*)/,
  },
  {
    // It keeps the user agent of the provider's SDK.
    harness: 'copilot',
    isSender: (headers) => 'x-initiator' in headers,
    sessionInPrompt: /<session_context>\nSession folder: \/.{0,4096}\/session-state\/([\w-]+)\n/,
    cwdInPrompt: /\n\* Current working directory: (\/.*)/,
  },
];

const MAX_SESSION_LENGTH = 200;
const MAX_PATH_LENGTH = 4096;
const OPENING_ROLES = new Set<unknown>(['system', 'developer', 'user']);

const textsOf = (content: unknown): string[] =>
  [content].flat().flatMap((part) => textIn(part, membersIn(part).text) ?? []);

/** The instructions, and the messages before the model's first. No tool's result is among them, so none can pose as one. */
function openingOf(body: unknown): string[] {
  const { system, instructions, systemInstruction, messages, input, contents } = membersIn(body);
  const texts = [system, instructions, membersIn(systemInstruction).parts].flatMap(textsOf);
  for (const turn of [messages ?? input ?? contents].flat()) {
    const { role, content, parts } = membersIn(turn);
    if (!OPENING_ROLES.has(role)) break;
    texts.push(...textsOf(content ?? parts));
  }
  return texts;
}

export function clientOf(headers: IncomingHttpHeaders, body: unknown): ModelClient {
  const signature = SIGNATURES.find((each) => each.isSender(headers));
  if (!signature) return {};
  const { harness, sessionHeaders = [], sessionInPrompt, cwdInPrompt } = signature;
  const opening = openingOf(body);
  const inPrompt = (pattern: RegExp): string | undefined => textIn(...opening.map((text) => pattern.exec(text)?.[1]));
  const session = textIn(...sessionHeaders.map((name) => headers[name]), sessionInPrompt && inPrompt(sessionInPrompt));
  const cwd = inPrompt(cwdInPrompt);
  return {
    harness,
    session: session && session.length <= MAX_SESSION_LENGTH && /^[!-~]+$/.test(session) ? session : undefined,
    cwd: cwd && cwd.length <= MAX_PATH_LENGTH ? cwd : undefined,
  };
}
