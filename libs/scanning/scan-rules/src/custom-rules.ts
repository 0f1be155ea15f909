import { readStructured } from '@capstan/capability';
import { readable } from '@capstan/code-flow';
import { CapstanError, messageOf } from '@capstan/errors';
import { SEVERITIES } from '@capstan/scan-report';
import picomatch from 'picomatch';
import { RE2JS } from 're2js';
import { z } from 'zod';
import type { AnyHit } from './findings.js';
import type { Region, Activation, Subject } from './subject/regions.js';

const MAX_MATCHES = 100;

const CustomRule = z.strictObject({
  id: z.string().regex(/^[a-z0-9][a-z0-9.-]{0,63}$/, 'expected lower-case letters, digits, dots and hyphens'),
  severity: z.string().toLowerCase().pipe(z.enum(SEVERITIES)),
  message: z.string().min(1),
  pattern: z.string().min(1).max(4000),
  ignoreCase: z.boolean().default(false),
  in: z.enum(['text', 'prose', 'commands', 'addresses']).default('text'),
  files: z.union([z.string().min(1), z.array(z.string().min(1))]).optional(),
  remedy: z.string().default(''),
  owasp: z.array(z.string()).default([]),
});
export type CustomRule = z.output<typeof CustomRule>;

const compiled = new Map<string, RE2JS>();

/** Compiles a rule's pattern with RE2, which does not backtrack, so that no pattern can make a scan slow. */
function patternOf({ pattern, ignoreCase }: CustomRule): RE2JS {
  const key = `${String(ignoreCase)} ${pattern}`;
  const expression =
    compiled.get(key) ?? RE2JS.compile(pattern, RE2JS.MULTILINE | (ignoreCase ? RE2JS.CASE_INSENSITIVE : 0));
  compiled.set(key, expression);
  return expression;
}

export function parseCustomRules(file: string, text: string): CustomRule[] {
  const { value, lineOf } = readStructured(/\.jsonc?$/i.test(file) ? file : `${file}.yaml`, text);
  const invalid = (path: PropertyKey[], cause: string): CapstanError =>
    new CapstanError(
      'invalid_content',
      `${file}:${lineOf(path as string[])}: ${path.join('.') || 'the file'}: ${cause}`,
    );
  const parsed = z.strictObject({ rules: z.array(CustomRule) }).safeParse(value);
  if (!parsed.success) throw invalid(parsed.error.issues[0]?.path ?? [], `${parsed.error.issues[0]?.message ?? ''}.`);
  for (const [at, rule] of parsed.data.rules.entries()) {
    let matchesNothing: boolean;
    try {
      matchesNothing = patternOf(rule).matcher('').find();
    } catch (error) {
      throw invalid(
        ['rules', at, 'pattern'],
        `${messageOf(error)}. Patterns are RE2, which has no look-around or back-references.`,
      );
    }
    if (matchesNothing) throw invalid(['rules', at, 'pattern'], 'it matches the empty text, and so every file.');
  }
  return parsed.data.rules;
}

interface Target {
  text: string;
  place(start: number, end: number): { region: Region; offset: number; activation?: Activation };
}

function targetsOf(kind: CustomRule['in'], { texts, passages, effects }: Subject): Target[] {
  if (kind === 'text') return texts.map((region) => ({ text: region.text, place: (offset) => ({ region, offset }) }));
  if (kind === 'prose')
    return passages.map((region) => ({
      text: region.text,
      place: (offset, end) => ({ region, offset, activation: region.activationAt(offset, end) }),
    }));
  return effects.flatMap((effect) => {
    const { script, offset } = effect.location;
    const command =
      kind === 'commands' && effect.type === 'command' ? [effect.name, ...effect.args].join(' ') : undefined;
    const text = kind === 'addresses' && effect.type === 'send' ? effect.destination : command;
    return text === undefined
      ? []
      : [{ text: readable(text), place: () => ({ region: script, offset, activation: script.activation }) }];
  });
}

export function* customHits(rules: readonly CustomRule[], subject: Subject): Generator<AnyHit> {
  for (const rule of rules) {
    const { id, severity, message, remedy, owasp, files } = rule;
    const isInScope =
      files === undefined
        ? () => true
        : picomatch(files, { dot: true, basename: ![files].flat().some((glob) => glob.includes('/')) });
    for (const target of targetsOf(rule.in, subject)) {
      const matcher = patternOf(rule).matcher(target.text);
      for (let count = 0; count < MAX_MATCHES && matcher.find(); count++) {
        const place = target.place(matcher.start(), matcher.end());
        if (!isInScope(place.region.file)) break;
        yield { ...place, rule: `custom/${id}`, severity, message, remedy, owasp };
      }
    }
  }
}
