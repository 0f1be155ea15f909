import type { DecisionRequest, Guards } from '@capstan/api';
import { truncate, wildcardMatcher } from '@capstan/text';
import type { Span } from './otlp.js';
import { usageIn } from './span-usage.js';

// The attributes searched for secrets and personal data. Not ids or names: a user's address there is attribution, not a
// leak.
const CONTENT =
  /^(?:gen_ai\.(?:input\.|output\.messages|system_instructions|tool\.call\.(?:arguments|result)|prompt|completion|retrieval\.)|(?:input|output)\.value$|url\.full$|http\.request\.header\.)/;
const STAGES = new Map([
  ['prod', 'production'],
  ['dev', 'development'],
]);
const MILLIONTHS = 1e6;

function textIn({ attributes }: Span, ...keys: string[]): string | undefined {
  const text = keys.map((key) => attributes.get(key)).find((value) => typeof value === 'string' && value !== '');
  return typeof text === 'string' ? truncate(text, 200) : undefined;
}

// Cedar has no fractions, and no number past 64 bits.
const whole = (amount: number): number => Math.min(Math.round(amount), Number.MAX_SAFE_INTEGER) || 0;
const isListed = (patterns: string[] | undefined, name: string | undefined): boolean | undefined =>
  name === undefined ? undefined : patterns?.some((pattern) => wildcardMatcher(pattern)(name));

export const agentIn = (span: Span): string | undefined => textIn(span, 'gen_ai.agent.name', 'gen_ai.agent.id');
export const modelIn = (span: Span): string | undefined =>
  textIn(span, 'gen_ai.request.model', 'gen_ai.response.model');
export const toolIn = (span: Span): string | undefined => textIn(span, 'gen_ai.tool.name');

/**
 * Builds the `review_span` request for a span. With no list of approved tools, `couldCall` says whether a tool is
 * approved.
 */
export function requestOf(
  span: Span,
  { traces = {}, prices }: Pick<Guards, 'traces' | 'prices'>,
  sender: { isAgent: boolean; couldCall: (tool: string) => boolean },
): Omit<DecisionRequest, 'principal'> {
  const { models, tools, maxTokens, maxCost, maxSeconds, requiredTags = [] } = traces;
  const { tokens, cost } = usageIn(span, prices);
  const [model, tool] = [modelIn(span), toolIn(span)];
  const stage = textIn(span, 'deployment.environment.name', 'deployment.environment')?.toLowerCase();
  const facts = {
    operation: textIn(span, 'gen_ai.operation.name'),
    provider: textIn(span, 'gen_ai.provider.name', 'gen_ai.system'),
    model,
    tool,
    modelApproved: isListed(models, model),
    toolApproved: tool === undefined ? undefined : (isListed(tools, tool) ?? sender.couldCall(tool)),
    stage: STAGES.get(stage ?? '') ?? stage,
    tokens: whole(tokens),
    microCost: whole((cost ?? 0) * MILLIONTHS),
    costKnown: cost !== undefined,
    milliseconds: whole(span.milliseconds),
    attributed: sender.isAgent || (agentIn(span) ?? textIn(span, 'user.id', 'enduser.id')) !== undefined,
    missingTags: requiredTags.filter((tag) => (span.attributes.get(tag) ?? '') === ''),
  };
  return {
    action: 'review_span',
    resource: { type: 'Span', id: facts.operation ?? 'unknown' },
    context: {
      span: facts,
      limits: {
        tokens: maxTokens,
        microCost: maxCost && whole(maxCost * MILLIONTHS),
        milliseconds: maxSeconds && whole(maxSeconds * 1000),
      },
      content: [
        ...[...span.attributes].filter(([key]) => CONTENT.test(key)).map(([, value]) => value),
        ...span.eventValues,
      ].map((value) => (typeof value === 'string' ? unescaped(value) : JSON.stringify(value ?? ''))),
    },
  };
}

/** Undoes the escapes in a message that is JSON in a string, where `\n` would otherwise join the word after it. */
function unescaped(text: string): string {
  return /^\s*[[{"]/.test(text) ? text.replace(/\\[nrt]/g, '\n').replaceAll('\\"', '"') : text;
}
