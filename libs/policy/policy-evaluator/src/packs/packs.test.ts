import { readdirSync, readFileSync } from 'node:fs';
import { loadGrammars } from '@capstan/action-facts';
import { beforeAll, describe, expect, it } from 'vitest';
import { checkSet, NEW_SESSION, NO_MODES, PACKS, PolicyEvaluator, textOfRule } from '../index.js';
import type { Case } from './pack.js';

const sets = [{ name: 'all', scope: 'workspace' as const, text: 'permit (principal, action, resource);' }];
const rules = PACKS.flatMap((pack) => pack.rules);
const enforcing = (chosen: typeof rules) =>
  new PolicyEvaluator({
    sets,
    modes: { ...NO_MODES, rules: Object.fromEntries(chosen.map(({ id }) => [id, 'enforce' as const])) },
  });
const strict = enforcing(rules);

function evaluate(evaluator: PolicyEvaluator, given: Case) {
  const { facts, stage, session, ...request } =
    typeof given === 'string'
      ? ({ action: 'run_command', resource: { type: 'Command', id: given } } as Exclude<Case, string>)
      : given;
  const principal = { type: 'Client', id: 'bot', attributes: { stage } };
  return Object.assign(evaluator.evaluate({ ...request, principal }, facts), {
    session: { ...NEW_SESSION, ...session },
  });
}

beforeAll(loadGrammars);

it('has one pack for each file, whose rules are valid without a warning', () => {
  const files = readdirSync(new URL('.', import.meta.url)).filter(
    (name) => !/^(index|pack|packs\.test)\.ts$|\.txt$/.test(name),
  );
  expect(PACKS.map(({ id }) => `${id}.ts`)).toEqual(files);
  expect(checkSet({ name: 'packs', text: rules.map(textOfRule).join('') }).problems).toEqual([]);
});

describe.each(rules)('$id', ({ id, catches, passes }) => {
  const matches = (given: Case) =>
    evaluate(strict, given)
      .explain()
      .some((step) => step.policyId === id && step.result !== 'unmatched');
  it('catches its cases', () =>
    expect([catches.length > 0, catches.filter((given) => !matches(given))]).toEqual([true, []]));
  it('passes the others', () => expect([passes.length > 0, passes.filter(matches)]).toEqual([true, []]));
});

it('neither denies nor holds an everyday command', () => {
  const commands = readFileSync(new URL('everyday-commands.txt', import.meta.url), 'utf8')
    .split('\n')
    .filter((line) => /^[^#]/.test(line));
  expect(commands.length).toBeGreaterThanOrEqual(200);
  // What is everyday for the data-flow pack depends on an admin's lists, so it is tested on whole sessions.
  const evaluator = enforcing(rules.filter(({ flow }) => !flow));
  const stopped = commands
    .map((command) => ({ command, ...evaluate(evaluator, command.replaceAll('⏎', '\n')).result() }))
    .filter(({ outcome }) => outcome !== 'allow');
  expect(stopped.map(({ command, reasons }) => `${command}: ${reasons[0]!.policyId}`)).toEqual([]);
});

it('can be switched by pack or by rule', () => {
  const outcome = (modes: object) =>
    evaluate(new PolicyEvaluator({ sets, modes: { ...NO_MODES, ...modes } }), 'rm -rf ~').result();
  expect(outcome({}).outcome).toBe('deny');
  expect(outcome({ packs: { destructive: 'off' } })).toMatchObject({ outcome: 'allow', warnings: [] });
  expect(outcome({ packs: { destructive: 'off' }, rules: { 'destructive.wipe': 'observe' } })).toMatchObject({
    outcome: 'allow',
    observed: { outcome: 'deny' },
  });
});

it("the data-flow pack's rules read only what their results are remembered by", () => {
  const text = PACKS.find(({ id }) => id === 'data-flow')!
    .rules.map(textOfRule)
    .join('');
  const paths = checkSet({ name: 'packs', text }).policies.flatMap((policy) => policy.paths);
  const others = paths.filter(
    (path) => !/^(?:action|context\.flow(?:\.\w+)?|context\.session\.(?:labels|subagents|messages))$/.test(path),
  );
  expect(others.filter((path) => path !== 'context')).toEqual([]);
});
