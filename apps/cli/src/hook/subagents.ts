// Copilot names only a subagent's parent, which may be a subagent too. Part of the hook's bundle: keep it light.
import { join } from 'node:path';
import type { HookEvent } from '@capstan/harnesses';
import { userLocation } from '@capstan/install-state';
import { readFileIfPresent, writePrivateFile } from '@capstan/locations';

const pathOf = (session: string): string =>
  join(userLocation().stateFolder, 'subagents', Buffer.from(session).toString('base64url').slice(0, 200));

/** The session that the user started. A subagent that may start another leaves that session's id for it to find. */
export function rootSessionOf({ session, parentSession, use }: HookEvent): string | undefined {
  if (session === undefined || parentSession === undefined) return session;
  const root = readFileIfPresent(pathOf(parentSession)) ?? parentSession;
  if (use?.kinds?.includes('invoke')) writePrivateFile(pathOf(session), root);
  return root;
}
