import ids from 'spdx-license-ids/index.json' with { type: 'json' };

type Licence = { license: { id: string } | { name: string } } | { expression: string };

const SPDX_IDS = new Map(ids.map((id) => [id.toLowerCase(), id]));

/** An SPDX id or expression where the text is one. Anything else is a licence's name. */
export function licencesOf(declared: unknown): [Licence] | undefined {
  const text = typeof declared === 'string' ? declared.trim() : '';
  if (!text) return undefined;
  const id = SPDX_IDS.get(text.toLowerCase());
  if (id) return [{ license: { id } }];
  const terms = text.replace(/[()]/g, '').split(/ (?:AND|OR) /);
  const isExpression = terms.every((term) => SPDX_IDS.has(term.replace(/ WITH \S+$/, '').toLowerCase()));
  return [isExpression ? { expression: text } : { license: { name: text } }];
}
