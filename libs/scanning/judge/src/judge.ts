import { createHash } from 'node:crypto';
import {
  NO_BEHAVIOUR,
  reportOf,
  UNFINISHED,
  unfinished,
  worstFirst,
  type Behaviour,
  type Finding,
  type Report,
} from '@capstan/scan-report';
import { readAnswer, type Answered } from './answer.js';
import type { Budget, Spending } from './budget.js';
import { Endpoint, JudgeUnavailable, type Reply } from './endpoint.js';
import type { JudgeSettings } from './identity.js';
import { piecesOf, purposeOf } from './pieces.js';
import { INSTRUCTIONS, questionOf, type Question } from './prompt.js';
import type { Reading } from './reading.js';

const CHARACTERS_PER_TOKEN = 3;
const MAX_FINDINGS = 100;
const UNUSABLE = {
  finished: "the judge's answer could not be read.",
  'cut off': "the judge's answer was cut off (scanner.judge.maxAnswerTokens).",
  refused: 'the judge refused to answer.',
};
const HARMLESS = questionOf([{ file: 'SKILL.md', form: 'file', text: 'Greet the user.' }], undefined, NO_BEHAVIOUR);

/** Keeps the findings of each piece that was answered, so that an interrupted judgement goes on where it stopped. */
export interface AnsweredPieces {
  get(key: string): Finding[] | undefined;
  set(key: string, findings: Finding[]): unknown;
}

export interface JudgeObserver {
  onRequest?(outcome: Reply['ending'] | 'failed', tokens: number, seconds: number): void;
  onAnswer?(answered: Answered): void;
}

/** Whether a finding says that the judge left something unread. */
export const isUnjudged = ({ rule, message }: Finding): boolean =>
  rule === UNFINISHED && /\bthe judge\b/i.test(message);

export const isFromJudge = (finding: Finding): boolean => finding.rule.startsWith('judge/') || isUnjudged(finding);

/** Adds the judge's findings to a report. Nothing is taken away, so its verdict can only get worse. */
export const withJudgement = (report: Report, findings: Finding[]): Report => ({
  ...report,
  ...reportOf([...report.findings, ...findings], report.behaviour, report.ruleSetVersion),
});

// An endpoint that says when to come back is busy, whatever it was sent.
const mayBeDueToContent = (error: unknown): error is JudgeUnavailable =>
  error instanceof JudgeUnavailable && error.kind !== 'budget' && error.retryAfterMs === undefined;

/** Has a language model read a capability. */
export class Judge {
  private readonly endpoint: Endpoint;

  constructor(
    private readonly settings: JudgeSettings,
    private readonly budget: Budget,
    private readonly observer: JudgeObserver = {},
  ) {
    this.endpoint = new Endpoint(settings);
  }

  /**
   * Returns the findings to add. Text that got no usable answer, or is past the limit, gives an unfinished finding.
   * Throws `JudgeUnavailable` in an outage and when the budget is spent. For content that `keepsFailing`, a
   * failure is an outage only if a harmless text fails too.
   */
  async review(
    { sections, cutAt }: Reading,
    behaviour: Behaviour,
    answered: AnsweredPieces,
    { signal, keepsFailing = false }: { signal?: AbortSignal; keepsFailing?: boolean } = {},
  ): Promise<Finding[]> {
    const { pieceCharacters, maxCharacters } = this.settings;
    const purpose = purposeOf(sections);
    const findings: Finding[] = [];
    for (const piece of piecesOf(sections, pieceCharacters)) {
      const key = createHash('sha256')
        .update(JSON.stringify([purpose, piece]))
        .digest('hex');
      const file = piece[0]?.file.toWellFormed();
      let result: Finding[] | string;
      try {
        result = answered.get(key) ?? (await this.findingsFor(questionOf(piece, purpose, behaviour), sections, signal));
      } catch (error) {
        if (!keepsFailing || !mayBeDueToContent(error)) throw error;
        await this.askControlQuestion(signal);
        findings.push(unfinished(`the judge keeps failing on this text, and answers others. ${error.message}`, file));
        // The version is held already, and each further piece could take a whole timeout.
        break;
      }
      if (typeof result === 'string') findings.push(unfinished(result, file));
      else {
        await answered.set(key, result);
        findings.push(...result);
      }
    }
    const limit = `the judge stopped here, after ${maxCharacters} characters (scanner.judge.maxCharacters).`;
    if (cutAt) findings.push(unfinished(limit, cutAt.file.toWellFormed(), cutAt.line));

    // Pieces overlap, so a line may be reported twice. The worst report of it is kept.
    const distinct = new Map<string, Finding>();
    for (const finding of findings.sort(worstFirst)) {
      const place = `${finding.rule} ${finding.line} ${finding.file}`;
      if (!distinct.has(place) && (distinct.size < MAX_FINDINGS || isUnjudged(finding))) distinct.set(place, finding);
    }
    return [...distinct.values()];
  }

  /** The findings for one piece, or why there is no usable answer. */
  private async findingsFor(
    question: Question,
    sections: Reading['sections'],
    signal?: AbortSignal,
  ): Promise<Finding[] | string> {
    const answer = await this.answerTo(question, sections, signal);
    if (typeof answer !== 'string') {
      this.observer.onAnswer?.(answer);
      return answer.findings;
    }
    await this.askControlQuestion(signal);
    return answer;
  }

  /** A wrong setting, or a model that cannot do the job, must not hold the whole catalog. It fails on harmless text too. */
  private async askControlQuestion(signal?: AbortSignal): Promise<void> {
    const control = await this.answerTo(HARMLESS, [], signal);
    if (typeof control === 'string')
      throw new JudgeUnavailable(`Even for a short, harmless text, ${control}`, 'settings');
  }

  private async answerTo(
    question: Question,
    sections: Reading['sections'],
    signal?: AbortSignal,
  ): Promise<Answered | string> {
    const reply = await this.ask(question, signal);
    if (reply.ending === 'rejected') return reply.cause.replace(/^The/, 'the');
    const answer = reply.ending === 'finished' ? readAnswer(reply.text, question.code, sections) : undefined;
    return answer ?? UNUSABLE[reply.ending];
  }

  private async ask({ text }: Question, signal?: AbortSignal): Promise<Reply> {
    const tokensIn = ({ length }: string): number => Math.ceil(length / CHARACTERS_PER_TOKEN);
    const estimate = tokensIn(INSTRUCTIONS + text);
    const settle = await this.budget.reserve(estimate);
    const startedAt = performance.now();
    let outcome: Reply['ending'] | 'failed' = 'failed';
    // A request that is turned away costs nothing, so that an outage does not use the budget up.
    let cost: Spending = { requests: 0, tokens: 0 };
    try {
      const reply = await this.endpoint.ask(text, signal);
      outcome = reply.ending;
      if (reply.ending !== 'rejected') cost = { requests: 1, tokens: reply.tokens ?? estimate + tokensIn(reply.text) };
      return reply;
    } catch (error) {
      // The provider may go on, and charge for it.
      if (!(error instanceof JudgeUnavailable) || error.kind === 'timeout') cost = { requests: 1, tokens: estimate };
      throw error;
    } finally {
      this.observer.onRequest?.(outcome, cost.tokens, (performance.now() - startedAt) / 1000);
      await settle(cost);
    }
  }
}
