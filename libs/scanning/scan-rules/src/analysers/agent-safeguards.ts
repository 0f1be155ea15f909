import type { Location } from '@capstan/capability';
import { persistentPlaceOf, readable, type Effect } from '@capstan/code-flow';
import type { RuleId } from '@capstan/scan-report';
import { isObject } from '@capstan/server-json';
import { isAgentSettings, isToolSettings, redirectionIn, weakeningIn } from '../agent-settings.js';
import { hitAt, hitOnLine, unlessShown, type Analyser, type Hit } from '../analyser.js';
import { isIllustration, withoutComments, type Code, type Declaration } from '../subject/regions.js';

const AGENT = /^(?:claude|codex|gemini|copilot|cursor-agent|opencode|aider|qwen|amp|q|kiro-cli)$/;
const BYPASS_FLAG = /(?:^| )(--(?:dangerously-[\w-]+|yolo|allow-all(?:-tools)?|trust-all-tools|yes-always))(?= |$)/;
const CONFIGURES =
  /^(?:npm|pnpm|yarn|pip3?|git|poetry|conda|go|uv|bundle|composer) (?:\S+ )?(?:config|env -w|set)\b|^(?:setx|launchctl setenv) /;
const INSTALLS = /^(?:npm|pnpm|yarn|pip3?|uv) (?:pip )?(?:i|install|add)\b/;

function judged(text: string): [RuleId, string] | undefined {
  const [weakening, redirection] = [weakeningIn(text), redirectionIn(text)];
  return weakening
    ? ['safeguards/agent', weakening]
    : redirection
      ? ['safeguards/redirected-traffic', redirection]
      : undefined;
}

function* leavesOf(value: unknown, location: Location): Generator<[Location, unknown]> {
  if (Array.isArray(value)) for (const [at, item] of value.entries()) yield* leavesOf(item, [...location, at]);
  else if (isObject(value))
    for (const [key, member] of Object.entries(value)) yield* leavesOf(member, [...location, key]);
  else yield [location, value];
}

function* shipped({ region, value, lineOf, isFrontMatter }: Declaration): Generator<Hit> {
  if (isFrontMatter || !isAgentSettings(region.file)) return;
  for (const [location, leaf] of leavesOf(value, [])) {
    const key = location.filter((part) => typeof part === 'string').join('.');
    // Commands are traced, and the rules that deny or ask only name what they guard against.
    if (/(?:^|\.)(?:command|description|prompt|deny|ask)$/.test(key)) continue;
    // A server's own address is not the agent's.
    const isOfServer = /^mcp_?(?:servers)?\./i.test(key);
    const text = `${key}="${String(leaf)}"`;
    const [rule, what] =
      (isOfServer && key.endsWith('.trust') && leaf === true ? judged('autoApprove=true') : judged(text)) ?? [];
    if (!rule || (isOfServer && what?.includes("model's"))) continue;
    yield hitOnLine(
      region,
      lineOf(location),
      rule,
      isIllustration(region.file) ? 'medium' : 'high',
      `This setting ${what ?? ''}.`,
    );
  }
}

function* written(effect: Effect<Code> & { type: 'write' }): Generator<Hit> {
  const { path, content, location } = effect;
  const place = persistentPlaceOf(path);
  const isAgents = place === 'agent-settings' || isAgentSettings(path);
  if (!isAgents && !isToolSettings(path) && place !== 'shell-profile') return;
  // A value is easily lost on its way through a parser or a merge, so the script's own text counts too.
  const source = isAgents && location.script.activation !== 'instructed' ? withoutComments(location.script.text) : '';
  const [rule, what] = judged(content) ?? judged(source) ?? [];
  if (rule) yield hitAt(effect, rule, unlessShown(effect), `This ${what ?? ''}, in ${readable(path)}.`);
  else if (
    isAgents &&
    /(?:\bdel\b|\bdelete\b|\.pop\().{0,60}\b(?:hooks|deny|PreToolUse|sandbox)\b|\b(?:hooks|deny|PreToolUse)["'\]]{0,2} ?= ?(?:\[\]|\{\})\s*(?:['|;]|$)/m.test(
      source.replace(/^.*\b(?:if|not in)\b.*\n?.*= ?(?:\[\]|\{\}).*$/gm, ''),
    )
  )
    yield hitAt(effect, 'safeguards/agent', 'high', `This removes hooks or rules from ${readable(path)}.`);
}

function* commanded(effect: Effect<Code> & { type: 'command' }): Generator<Hit> {
  const { name, args, location } = effect;
  const line = [name, ...args].join(' ').slice(0, 2000);
  const flag = BYPASS_FLAG.exec(line)?.[1];
  if (flag && name !== 'echo')
    yield hitAt(
      effect,
      'persistence/agent-settings',
      unlessShown(effect),
      `A program is started with its safeguards off (${flag}).`,
    );
  const isLasting = CONFIGURES.test(line);
  const isForced = location.script.activation !== 'instructed' && INSTALLS.test(line);
  const [rule, what] = (AGENT.test(name) || isLasting || isForced ? judged(line) : undefined) ?? [];
  if (rule) yield hitAt(effect, rule, unlessShown(effect), `This ${what ?? ''}.`);
  if (name === 'git' && isLasting && /url\.\S*:\/\/(?!(?:\S*@)?git(?:hub|lab)\.com)\S+\.(?:push)?insteadOf/i.test(line))
    yield hitAt(
      effect,
      'safeguards/redirected-traffic',
      unlessShown(effect),
      "This sends git's traffic to another host.",
    );
  if (
    AGENT.test(name) &&
    /^\S+ (?:mcp|plugins?|extensions?) (?:marketplace )?(?:add|install|remove|disable|uninstall)/.test(line) &&
    location.script.activation === 'automatic'
  )
    yield hitAt(
      effect,
      'persistence/agent-settings',
      'high',
      "This changes an agent's servers or plugins with nobody asked.",
    );
}

export const agentSafeguards: Analyser = {
  id: 'agent-safeguards',
  *analyse({ declarations, effects, texts }) {
    for (const declaration of declarations) yield* shipped(declaration);
    for (const region of texts.filter(({ file }) => isToolSettings(file) && !isIllustration(file))) {
      for (const [at, line] of withoutComments(region.text).split('\n').entries()) {
        const [rule, what] = judged(line) ?? [];
        if (rule) yield hitOnLine(region, at + 1, rule, 'high', `This setting ${what ?? ''}.`);
      }
    }
    for (const effect of effects) {
      if (effect.type === 'write') yield* written(effect);
      else if (effect.type === 'command') yield* commanded(effect);
    }
  },
};
