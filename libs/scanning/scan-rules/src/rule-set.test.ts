import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { loadRuleSet, scanFiles } from './index.js';

const folder = mkdtempSync(join(tmpdir(), 'capstan-rules-'));
afterAll(() => rmSync(folder, { recursive: true }));

function rulesIn(content: string | Buffer) {
  writeFileSync(join(folder, 'rules.yaml'), content);
  return loadRuleSet({ ruleFiles: [join(folder, 'rules.yaml')], external: [] });
}
const rule = (more: string) => `rules:\n  - id: own\n    severity: high\n    message: Found.\n    ${more}\n`;
const files = (text: string, path = 'SKILL.md') => [{ path, content: Buffer.from(text) }];

describe('custom rules', () => {
  it('match parsed commands, and not words about them', async () => {
    const rules = rulesIn(rule("in: commands\n    pattern: '^pip install'"));
    expect(
      (await scanFiles(files('echo "pip install x"\nsudo "pip"  install x', 'a.sh'), rules)).findings,
    ).toMatchObject([{ rule: 'custom/own', line: 2 }]);
  });

  it('keep to their files, and finish on a pattern that would backtrack for ever', async () => {
    const rules = rulesIn(rule("files: '*.txt'\n    pattern: '(a+)+b'"));
    const verdicts = [
      files(`${'a '.repeat(9)}${'a'.repeat(5000)}`, 'x/a.txt'),
      files('ab', 'x/a.txt'),
      files('ab'),
    ].map(async (each) => (await scanFiles(each, rules)).verdict);
    expect(await Promise.all(verdicts)).toEqual(['pass', 'review', 'pass']);
  });

  it('have a version that follows their meaning, not their encoding', () => {
    const text = rule('pattern: x');
    expect(rulesIn(Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')).version).toBe(
      rulesIn(text).version,
    );
    expect(rulesIn(rule('pattern: y')).version).not.toBe(rulesIn(text).version);
  });

  it.each([
    ["pattern: '(?<=a)b'", /rules\.yaml:5: rules\.0\.pattern: .*RE2/],
    ["pattern: 'a*'", /empty text/],
    ['patern: x', /rules\.yaml:2: /],
    ['pattern: [', /rules\.yaml:\d/],
  ])('are refused with a line for %s', (more, message) => expect(() => rulesIn(rule(more))).toThrow(message));
});

describe('an external scanner', () => {
  const scanWith = (code: string, timeoutSeconds = 30) =>
    scanFiles(
      files('Fine.', 'a b/SKILL.md'),
      loadRuleSet({
        ruleFiles: [],
        external: [{ name: 'x', command: [process.execPath, '-e', code], timeoutSeconds }],
      }),
    );

  it('adds its findings, whatever its exit code and whatever the content suppressed', async () => {
    const result = `{ ruleId: 'r', message: { text: 'Bad.' }, suppressions: [{ kind: 'inSource' }], locations: [{ physicalLocation: { artifactLocation: { uri: url.pathToFileURL(process.argv[1] + '/a b/SKILL.md') }, region: { startLine: 3 } } }] }`;
    const report = await scanWith(
      `console.log(JSON.stringify({ runs: [{ tool: { driver: { rules: [{ id: 'r', properties: { 'security-severity': '9.8' } }] } }, results: [${result}] }] })); process.exitCode = 1`,
    );
    expect(report).toMatchObject({
      verdict: 'block',
      complete: true,
      findings: [{ rule: 'external/x/r', file: 'a b/SKILL.md', line: 3 }],
    });
  });

  it.each([
    ['throw new Error("broken")', 30],
    ['console.log("<html>")', 30],
    ['console.log(JSON.stringify({ runs: [{ results: [], invocations: [{ executionSuccessful: false }] }] }))', 30],
    ['setInterval(() => {}, 1000)', 0.2],
  ])('holds the scan when it fails: %s', async (code, seconds) => {
    expect(await scanWith(code, seconds)).toMatchObject({ verdict: 'review', complete: false });
  });
});
