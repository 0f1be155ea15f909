import { createHash } from 'node:crypto';
import { CapstanError } from '@capstan/errors';
import type { Settings } from '@capstan/settings';
import { INSTRUCTIONS, PROMPT_VERSION } from './prompt.js';

export type JudgeSettings = Settings['scanner']['judge'] & {
  url: string;
  model: string;
  /** Changes with the model and the prompt, and not with the endpoint's address, its token or the limits. */
  id: string;
};

/** The judge's settings, or undefined if it is off. Half a configuration is refused, so that it is not off unnoticed. */
export function judgeSettingsOf(given: Settings['scanner']['judge']): JudgeSettings | undefined {
  const { url, model } = given;
  if (url === undefined && model === undefined) return undefined;
  if (url === undefined || model === undefined)
    throw new CapstanError('invalid_settings', 'Set both scanner.judge.url and scanner.judge.model, or neither.');
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || parsed.username || parsed.password)
    throw new CapstanError(
      'invalid_settings',
      'scanner.judge.url must be a URL without a user or password. A key goes in scanner.judge.token.',
    );
  const digest = createHash('sha256').update(JSON.stringify([model, PROMPT_VERSION, INSTRUCTIONS]));
  return { ...given, url, model, id: digest.digest('hex').slice(0, 12) };
}

/** Makes the judge part of a rule set's version, so that turning it on or changing its model rescans everything. */
export const versionWithJudge = (ruleSetVersion: string, judge: JudgeSettings | undefined): string =>
  judge ? `${ruleSetVersion}+judge.${judge.id}` : ruleSetVersion;
