import { readdirSync, readFileSync } from 'node:fs';
import { loadGrammars } from '@capstan/action-facts';
import { beforeAll, describe, expect, it } from 'vitest';
import { checkSet, NO_MODES, PACKS, PolicyEvaluator, textOfRule } from '../index.js';
import type { Case } from './pack.js';

const sets = [{ name: 'all', scope: 'workspace' as const, text: 'permit (principal, action, resource);' }];
const rules = PACKS.flatMap((pack) => pack.rules);
const strict = new PolicyEvaluator({
  sets,
  modes: { ...NO_MODES, rules: Object.fromEntries(rules.map(({ id }) => [id, 'enforce' as const])) },
});

function evaluate(evaluator: PolicyEvaluator, given: Case) {
  const { facts, stage, ...request } =
    typeof given === 'string'
      ? ({ action: 'run_command', resource: { type: 'Command', id: given } } as Exclude<Case, string>)
      : given;
  return evaluator.evaluate({ ...request, principal: { type: 'Client', id: 'bot', attributes: { stage } } }, facts);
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
  const stopped = commands
    .map((command) => ({ command, ...evaluate(strict, command.replaceAll('⏎', '\n')).result() }))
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
