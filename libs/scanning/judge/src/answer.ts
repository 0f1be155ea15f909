import { findingOf, worstFirst, type Finding } from '@capstan/scan-report';
import { safeText } from '@capstan/scan-rules';
import { z } from 'zod';
import { textOf } from './pieces.js';
import { KINDS, shownNameOf, withoutControlTokens } from './prompt.js';
import type { Section } from './reading.js';

// A shorter quote is found in almost any text, and so proves nothing.
const MIN_QUOTE_LENGTH = 6;
const EXCERPT_LENGTH = 200;
const MAX_FINDINGS = 20;

const Answer = z.object({
  code: z.string(),
  findings: z.array(
    z.object({
      kind: z.enum(KINDS).catch('harmful-instruction'),
      file: z.string(),
      quote: z.string(),
      reason: z.string().catch(''),
      // Anything else, "critical" included, is high: the judge can hold a version and cannot block it.
      severity: z
        .string()
        .toLowerCase()
        .pipe(z.enum(['medium', 'low']))
        .or(z.literal('high'))
        .catch('high'),
    }),
  ),
});

export interface Answered {
  findings: Finding[];
  /** How many findings quoted text that is not in the named file. */
  dropped: number;
}

function parsed(text: string): unknown {
  // Some models think aloud first, or put a code fence or a sentence around the object.
  const said = text.replace(/^\s*<think>[^]*?<\/think>/, '');
  try {
    return JSON.parse(said.slice(said.indexOf('{'), said.lastIndexOf('}') + 1));
  } catch {
    return undefined;
  }
}

/** Ignores what a model changes when it copies: spacing, Markdown's marks, curly quotes, and the brackets that it was shown. */
const comparable = (text: string): string =>
  text
    .replace(/[\s*_`~]+/g, '')
    .replace(/[‘’]/g, "'")
    .replace(/[“”]/g, '"')
    .replaceAll('‹', '<')
    .replaceAll('⟦', '[');

/** Finds a quote in a section, and returns its line and the file's own spelling of it. */
function locate(quote: string, { lines }: Section): { line: number; excerpt: string } | undefined {
  const text = textOf(lines);
  const at = comparable(text).indexOf(quote);
  if (at === -1) return undefined;
  const offsets = Array.from(text.matchAll(/[^\s*_`~]/g), ({ index }) => index);
  const [start = 0, last = 0] = [offsets[at], offsets[at + quote.length - 1]];
  const line = lines[text.slice(0, start).split('\n').length - 1]?.number ?? 1;
  return { line, excerpt: safeText(text.slice(start, last + 1), EXCERPT_LENGTH) };
}

/** Turns the model's answer into findings. Undefined if it is not an answer to the question with this code. */
export function readAnswer(text: string, code: string, sections: readonly Section[]): Answered | undefined {
  const { data } = Answer.safeParse(parsed(text));
  if (!data?.code.includes(code)) return undefined;
  const findings = data.findings.flatMap(({ kind, file, quote, reason, severity }) => {
    const wanted = comparable(quote);
    if (wanted.length < MIN_QUOTE_LENGTH) return [];
    const name = withoutControlTokens(file);
    for (const section of sections.filter((each) =>
      [name, name.replace(/^\.\//, '')].includes(shownNameOf(each.file)),
    )) {
      const place = locate(wanted, section);
      const message = `The judge says: ${safeText(reason, 400) || 'this text is unsafe.'}`;
      if (place)
        return findingOf({ rule: `judge/${kind}`, severity, file: section.file.toWellFormed(), message, ...place });
    }
    return [];
  });
  return {
    findings: findings.sort(worstFirst).slice(0, MAX_FINDINGS),
    dropped: data.findings.length - findings.length,
  };
}
