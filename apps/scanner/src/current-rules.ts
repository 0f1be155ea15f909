import { CapstanError, messageOf } from '@capstan/errors';
import { versionWithJudge, type JudgeSettings } from '@capstan/judge';
import { steadyNow, type Logger } from '@capstan/runtime';
import { loadRuleSet, type RuleSet, type RuleSetSource } from '@capstan/scan-rules';

const RELOAD_MS = 1000;

/** Follows the custom rule files. A file that stops being valid leaves the last good rules in force. */
export class CurrentRules {
  private rules: RuleSet;
  private loadedAt = steadyNow();
  private lastError = '';

  constructor(
    private readonly source: RuleSetSource,
    private readonly log: Logger,
    private readonly judge?: JudgeSettings,
  ) {
    try {
      this.rules = this.load();
    } catch (cause) {
      throw new CapstanError('invalid_settings', `scanner.ruleFiles: ${messageOf(cause)}`, { cause });
    }
  }

  get(): RuleSet {
    if (steadyNow() - this.loadedAt < RELOAD_MS) return this.rules;
    this.loadedAt = steadyNow();
    try {
      this.rules = this.load();
      this.lastError = '';
    } catch (error) {
      if (this.lastError !== messageOf(error))
        this.log.error({ cause: messageOf(error) }, 'The custom rules are invalid; the last good ones stay in force');
      this.lastError = messageOf(error);
    }
    return this.rules;
  }

  private load(): RuleSet {
    const rules = loadRuleSet(this.source);
    return { ...rules, version: versionWithJudge(rules.version, this.judge) };
  }
}
