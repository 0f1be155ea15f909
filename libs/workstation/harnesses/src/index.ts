import { CapstanError } from '@capstan/errors';
import { antigravity } from './adapters/antigravity.js';
import { claudeCode } from './adapters/claude-code.js';
import { codex } from './adapters/codex.js';
import { copilot } from './adapters/copilot.js';
import { cursor } from './adapters/cursor.js';
import { gemini } from './adapters/gemini.js';
import { opencode } from './adapters/opencode.js';
import { windsurf } from './adapters/windsurf.js';
import type { Harness } from './harness.js';

export { actionsOf, type Action, type Installed } from './actions.js';
export type { HookAnswer } from './dialect.js';
export type { Harness, LoadPath } from './harness.js';
export type { Document, DocumentPlace, HookPlace, Scope, Server } from './layout.js';

export const HARNESSES: readonly Harness[] = [
  antigravity,
  claudeCode,
  codex,
  copilot,
  cursor,
  gemini,
  opencode,
  windsurf,
];

export function harnessOf(id: string): Harness {
  const harness = HARNESSES.find((each) => each.id === id);
  if (!harness)
    throw new CapstanError(
      'invalid_request',
      `"${id}" is not a harness. Choose from: ${HARNESSES.map((each) => each.id).join(', ')}.`,
    );
  return harness;
}
