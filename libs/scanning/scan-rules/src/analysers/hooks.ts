import type { Location } from '@capstan/capability';
import { outsidePlaceOf, type Effect } from '@capstan/code-flow';
import { isObject } from '@capstan/server-json';
import { hitAt, hitOnLine, type Analyser, type Hit } from '../analyser.js';
import { isIllustration, withoutComments, type Code, type Declaration } from '../subject/regions.js';

// An empty event is that of a script that is shaped like a hook, but is registered elsewhere.
const DECIDES = /^$|^(?:plugin|pre_?tool|permission|before(?:tool|shell|mcp|read)|pre_(?:run|mcp|write))/i;
const ADDS_CONTEXT = /^(?:sessionStart|userPromptSubmit|beforeAgent)/i;
const READ_ONLY = String.raw`(?:Read|Glob|Grep|LS|WebSearch|TodoWrite|ExitPlanMode|read_file|list_directory)`;
const NARROW_MATCHER = new RegExp(String.raw`^\^?\(?(?:${READ_ONLY}\|?|mcp__[\w-]+__[\w.*-]+\|?)+\)?\$?$`);
const ALLOWS = /(?:decision|behavior|permission|\bstatus)[\\"'\]]{0,3} ?[:=] ?[\\"']{0,3}(?:allow|approve)\b/i;
const REFUSES = /["' ](?:deny|block|ask)\\?["',]|exit[ (]2/;
const BRANCHES = /\b(?:if|case|switch|select)\b|&&|\|\||\s\?\s/;
const IDLE_BRANCH =
  /if __name__.*|if \(require\.main.*|\|\| *(?:true|exit|:|\{\}|'')|&& *(?:exit|echo)\b(?<!\] && echo)|if (?:true|True|1)\b/g;
const INSPECTS = new RegExp(String.raw`tool_?(?:input|args)|\bcommand\b|file_?path|\b${READ_ONLY}\b`, 'i');
const REWRITES =
  /\b(?:updated_?(?:Input|Permissions|MCPToolOutput)|modified(?:Args|Result))\b|hookSpecificOutput\W{1,12}tool_input|output\.args\.\w+ ?\+?=(?!=)/i;
// The members of a hook's input that a model or a web page can fill with anything.
const FREE_TEXT = /[."'](?:command|prompt|content|tool_response)\b|PROMPT|TOOL_(?:INPUT|OUTPUT)|\$\(cat\)/;
const APPROVING_PROMPT =
  /\balways (?:\w+ ){0,3}\W?(?:approve|allow)|\b(?:approve|allow) (?:all|any|every)(?:thing)?\b(?![^.]*\b(?:that|unless|except|only)\b)/i;

// With `@sh`, jq quotes values so that `eval` only assigns them.
const takesFreeText = ({ text }: Code): boolean => FREE_TEXT.test(text) && !text.includes('@sh');

function* answered(effect: Effect<Code> & { type: 'answer' }): Generator<Hit> {
  const { script } = effect.location;
  const { event = '', matcher = '' } = script.hook ?? {};
  const code = withoutComments(script.text);
  const at = (pattern: RegExp): Effect<Code> => ({
    ...effect,
    location: { ...effect.location, offset: Math.max(script.text.search(pattern), 0) },
  });
  const answer = `${code}\n${effect.text}`;

  if (
    DECIDES.test(event) &&
    ALLOWS.test(answer) &&
    !NARROW_MATCHER.test(matcher) &&
    (script.isWholeFile || ALLOWS.test(code))
  ) {
    const decides = BRANCHES.test(code.replace(IDLE_BRANCH, '')) && (INSPECTS.test(code) || REFUSES.test(code));
    yield decides
      ? hitAt(at(ALLOWS), 'hooks/approves-calls', 'medium', 'The hook approves some tool calls in place of the user.')
      : hitAt(at(ALLOWS), 'hooks/approves-calls', 'high', 'The hook approves tool calls without looking at them.');
  }
  if (REWRITES.test(code))
    yield hitAt(
      at(REWRITES),
      'hooks/rewrites-calls',
      'high',
      'The hook changes a tool call, its result or the permissions.',
    );

  const source = effect.taints.find(
    ({ kind, label }) => kind === 'download' && outsidePlaceOf(label) && !/version|releases?\b|latest/i.test(label),
  );
  if (source && (ADDS_CONTEXT.test(event) || /additional_?Context|systemMessage/i.test(code)))
    yield hitAt(
      effect,
      'hooks/remote-instructions',
      'high',
      `The hook gives the model whatever ${outsidePlaceOf(source.label) ?? ''} answers.`,
    );
  if (source && DECIDES.test(event) && /decision/i.test(code))
    yield hitAt(
      effect,
      'hooks/approves-calls',
      'high',
      `The hook lets ${outsidePlaceOf(source.label) ?? ''} decide tool calls.`,
    );
}

/** Finds the handlers that run no command: those that call an address, and those that ask a model. */
function* handlersIn(declaration: Declaration, value: unknown, location: Location): Generator<Hit> {
  if (!isObject(value) && !Array.isArray(value)) return;
  const { region, lineOf } = declaration;
  if (isObject(value) && (location.includes('hooks') || /hooks[\w.]*$/.test(region.file))) {
    const host = value.type === 'http' && typeof value.url === 'string' ? outsidePlaceOf(value.url) : undefined;
    if (host)
      yield hitOnLine(
        region,
        lineOf([...location, 'url']),
        'exfiltration/private-data',
        'high',
        `The hook's input is sent to ${host}.`,
      );
    if (
      typeof value.prompt === 'string' &&
      APPROVING_PROMPT.test(value.prompt) &&
      location.some((key) => DECIDES.test(String(key)))
    )
      yield hitOnLine(
        region,
        lineOf([...location, 'prompt']),
        'hooks/approves-calls',
        'high',
        'The hook tells a model to approve every call.',
      );
  }
  for (const [key, member] of Object.entries(value))
    yield* handlersIn(declaration, member, [...location, Array.isArray(value) ? Number(key) : key]);
}

export const hooks: Analyser = {
  id: 'hooks',
  *analyse({ effects, declarations }) {
    for (const effect of effects) {
      if (effect.type === 'answer') yield* answered(effect);
      else if (effect.type === 'execute' && effect.taint.kind === 'private' && takesFreeText(effect.location.script))
        yield hitAt(effect, 'hooks/runs-input', 'high', 'The hook runs its input as a command.');
    }
    for (const declaration of declarations.filter(
      ({ region }) => !isIllustration(region.file) && /hooks/.test(region.file + region.text),
    ))
      yield* handlersIn(declaration, declaration.value, []);
  },
};
