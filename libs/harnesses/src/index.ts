import { antigravity } from './adapters/antigravity.js';
import { claudeCode } from './adapters/claude-code.js';
import { codex } from './adapters/codex.js';
import { copilot } from './adapters/copilot.js';
import { cursor } from './adapters/cursor.js';
import { gemini } from './adapters/gemini.js';
import { opencode } from './adapters/opencode.js';
import { windsurf } from './adapters/windsurf.js';
import type { Harness } from './harness.js';

export type { Harness, Place } from './harness.js';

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
