import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { EntryError } from '@capstan/capability';
import { CapstanError, messageOf, systemCodeOf } from '@capstan/errors';
import { BUILT_IN_RULES_VERSION } from '@capstan/scan-report';
import { decodeText } from '@capstan/text';
import { parseCustomRules, type CustomRule } from './custom-rules.js';
import type { ExternalScanner } from './external-scanner.js';

export interface RuleSetSource {
  ruleFiles: string[];
  external: ExternalScanner[];
}

/** What a scan applies beside the built-in rules. It is plain data, so that it can be handed to a thread. */
export interface RuleSet {
  /** Changes with the built-in rules, the custom ones and the external scanners. */
  version: string;
  custom: CustomRule[];
  external: ExternalScanner[];
}

function readRules(file: string): CustomRule[] {
  try {
    const { text, encoding, uncertainLine } = decodeText(readFileSync(file));
    if (encoding === 'unknown') throw new EntryError(file, uncertainLine, 'The text is not UTF-8. Save it as UTF-8.');
    return parseCustomRules(file, text);
  } catch (error) {
    if (error instanceof CapstanError) throw error;
    const cause =
      error instanceof EntryError
        ? `:${error.line ?? 1}: ${error.message}`
        : ` cannot be read: ${systemCodeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)}.`;
    throw new CapstanError('invalid_content', file + cause);
  }
}

export function loadRuleSet({ ruleFiles, external }: RuleSetSource): RuleSet {
  const custom = ruleFiles.flatMap(readRules);
  const repeated = custom.find(({ id }, at) => custom.findIndex((other) => other.id === id) !== at);
  if (repeated) throw new CapstanError('invalid_content', `Two custom rules have the id "${repeated.id}".`);
  if (custom.length === 0 && external.length === 0) return { version: BUILT_IN_RULES_VERSION, custom, external };
  const digest = createHash('sha256')
    .update(JSON.stringify([custom, external.map(({ name, command, env }) => [name, command, Object.keys(env ?? {})])]))
    .digest('hex');
  return { version: `${BUILT_IN_RULES_VERSION}+${digest.slice(0, 12)}`, custom, external };
}
