// The hook's answer to one event of a harness: a tool call, a typed prompt, or the start of a session.
import type { CallOrigin } from '@capstan/api';
import { hasCode, messageOf } from '@capstan/errors';
import {
  actionsOf,
  gatewayToolOf,
  harnessOf,
  namesTypedIn,
  typedIn,
  type Action,
  type Harness,
  type HookAnswer,
  type HookEvent,
  type Installed,
} from '@capstan/harnesses';
import { printable } from '@capstan/text';
import { findServer } from '../sign-in/find-server.js';
import { isStale } from '../sign-in/saved.js';
import { beginHook, type HookOptions } from './activation.js';
import { askServer, type Question } from './ask.js';
import { withLinkTargets } from './files/links.js';
import { readBundle, scheduleMaintenance } from './offline-store.js';
import { installsAround, type Installs } from './recalls.js';
import { refusalOf } from './refusal.js';
import { rootSessionOf } from './subagents.js';

type Server = ReturnType<typeof findServer>;

const slowPath = () => import('./slow-path.js');

async function connect(dataDir: string | undefined): Promise<Server> {
  const server = findServer(dataDir);
  return isStale(server) ? { ...server, token: await (await slowPath()).renewedToken(server.url) } : server;
}

/** Whether the event may load a capability, so that it is worth looking for copies that Capstan did not install. */
function mayLoad({ use, prompt }: HookEvent): boolean {
  if (prompt !== undefined) return namesTypedIn(prompt).length > 0;
  return !use || use.kinds?.includes('invoke') === true || JSON.stringify(use.args).includes('SKILL.md');
}

// The first test spares most calls from compiling Unicode's tables.
const isLine = (text: string): boolean => /^[!-~]+$/.test(text) || !/\p{C}|^\s*$/u.test(text);

function originOf({ id }: Harness, event: HookEvent): CallOrigin {
  const [{ use, callId }, session] = [event, rootSessionOf(event)];
  const asLine = (text: string | undefined, length: number): string | undefined =>
    text !== undefined && text.length <= length && isLine(text) ? text : undefined;
  const gatewayTool = asLine(use && gatewayToolOf(use), 2000);
  return { hook: id, session: asLine(session, 200), event: asLine(callId, 200), gatewayTool };
}

function requestsOf({ hidesTypedInput }: Harness, { use }: HookEvent, cwd: string, installed: Installed[]): Action[] {
  return (use ? actionsOf(use, cwd, installed) : [])
    .map((action) => withLinkTargets(action, cwd))
    .map((action) =>
      hidesTypedInput && action.action === 'run_command'
        ? { ...action, context: { ...action.context, hidesTypedInput } }
        : action,
    );
}

const typingOf = ({ ref }: Installed): Action => ({
  action: 'call_tool',
  resource: { type: 'Tool', id: 'SlashCommand', attributes: { builtIn: true, capability: ref } },
  context: {},
});

/**
 * Decides by the server, or offline if it is out of reach. What the user typed is no action of the agent's, so `typed`
 * is asked about only to refuse what was recalled.
 */
async function decideAll(
  question: Question,
  typed: Installed[],
  installs: Installs,
  dataDir: string | undefined,
): Promise<{ refusal: string | undefined; notices: string[] }> {
  const [project, ...others] = installs.projects;
  let server: Server | undefined;
  let reply: Awaited<ReturnType<typeof askServer>>;
  try {
    server = await connect(dataDir);
    reply = await askServer(server, question);
    const requests = typed.filter(({ ref }) => reply.recalled.includes(ref)).map(typingOf);
    if (requests.length > 0) reply = await askServer(server, { ...question, requests });
  } catch (error) {
    const bundle = hasCode(error, 'unavailable') ? readBundle(project) : undefined;
    const isStart = question.requests.length === 0 && typed.length === 0;
    if (!bundle || isStart || bundle.url !== (server ?? bundle).url) throw error;
    const offline = await (await slowPath()).loadOffline();
    return { refusal: refusalOf(await offline.decideOffline(bundle, question, typed.map(typingOf))), notices: [] };
  }
  // An offline bundle covers one project, so the stamp of a call that covers several would never match it.
  if (others.length === 0) scheduleMaintenance(project, reply.offline, project.root, dataDir);
  const refusal = refusalOf(reply);
  return { refusal, notices: await installs.quarantine(server, reply.recalled, refusal) };
}

export async function decide(
  harness: Harness,
  payload: Partial<Record<string, unknown>>,
  options: HookOptions,
): Promise<HookAnswer> {
  const [{ dialect }, { dataDir }] = [harness, options];
  const event = dialect.read(payload);
  const { cwd = process.cwd(), use, prompt } = event;
  if (!beginHook(harness, cwd, options)) return dialect.pass;
  const isStart = !use && prompt === undefined;
  const installs = await installsAround({
    harness: event.sender === undefined ? harness : harnessOf(event.sender),
    cwd,
    session: { id: event.session, isStart },
    connect: mayLoad(event) ? () => connect(dataDir) : undefined,
  });
  const { installed } = installs;
  const typed = prompt === undefined ? [] : typedIn(prompt, installed);
  if (prompt !== undefined && typed.length === 0) return dialect.pass;

  const requests = requestsOf(harness, event, cwd, installed);
  const question = { requests, installed: installed.map(({ ref }) => ref), origin: originOf(harness, event), cwd };
  let outcome: Awaited<ReturnType<typeof decideAll>>;
  try {
    outcome = await decideAll(question, typed, installs, dataDir);
  } catch (error) {
    if (!isStart) throw error;
    return dialect.notice?.(printable(`Capstan cannot check for recalls: ${messageOf(error)}`)) ?? dialect.pass;
  }
  const { refusal, notices } = outcome;
  if (refusal !== undefined) return refuse(harness, payload, [refusal, ...notices].join(' '));
  if (notices.length === 0) return dialect.pass;
  const notice = printable(notices.join(' '));
  return (
    (isStart ? dialect.notice?.(notice) : dialect.passWith?.(notice, payload)) ?? { ...dialect.pass, stderr: notice }
  );
}

/** The answer that stops a tool call or a prompt. */
export function refuse({ dialect }: Harness, payload: Partial<Record<string, unknown>>, given: string): HookAnswer {
  const reason = printable(given);
  const isPrompt = payload.hook_event_name === 'UserPromptSubmit';
  return (isPrompt ? dialect.refusePrompt?.(reason) : undefined) ?? dialect.deny(reason, payload);
}
