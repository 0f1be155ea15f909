import type { SearchQuery, SearchResults } from '@capstan/api';
import { parseJson, readTextFile, table, usageError } from '@capstan/terminal';
import { plural } from '@capstan/text';
import type { Session } from '../session.js';

export type Filter = Partial<Omit<SearchQuery, 'q'>>;
type Item = SearchResults['items'][number];

const MAX_QUERY_LENGTH = 2000;
export const labelOf = ({ kind, ref, name }: Item): string => (kind === 'tool' ? `${name} of ${ref}` : ref);

async function readCases(file: string): Promise<{ query: string; relevant: string[] }[]> {
  const text = await readTextFile(file);
  const given = /^\s*\[/.test(text)
    ? (parseJson(text, file) as unknown[]).map((each, at) => [each, `${file}: item ${at + 1}`] as const)
    : text
        .split(/\r\n?|\n/)
        .flatMap((line, at) =>
          line.trim() ? [[parseJson(line, `${file}:${at + 1}`), `${file}:${at + 1}`] as const] : [],
        );
  if (given.length === 0) throw usageError(`${file} has no queries.`);
  return given.map(([each, place]) => {
    const { query, relevant: names } = Object(each) as Record<string, unknown>;
    const relevant = [names].flat();
    if (
      typeof query !== 'string' ||
      !query.trim() ||
      relevant.length === 0 ||
      !relevant.every((name) => typeof name === 'string')
    )
      throw usageError(`${place}: expected {"query": "…", "relevant": ["a name or a reference"]}.`);
    return { query, relevant };
  });
}

export async function evaluate(session: Session, file: string, filter: Filter): Promise<void> {
  const cases = await readCases(file);
  const ranked = [];
  for (const { query, relevant } of cases) {
    session.progress.update(`Query ${ranked.length + 1} of ${cases.length}`);
    const { items } = await session.client.search(query.slice(0, MAX_QUERY_LENGTH), { ...filter, limit: 10 });
    const spellings = ({ kind, ref, name }: Item): string[] =>
      kind === 'tool' ? [name, `${ref}/${name}`, `${ref.replace(/.*\//, '')}/${name}`] : [name, ref];
    const rank = items.findIndex((item) => spellings(item).some((spelling) => relevant.includes(spelling))) + 1;
    ranked.push({ query, relevant, rank: rank || undefined, first: items[0] && labelOf(items[0]) });
  }
  const ranks = ranked.map(({ rank = Infinity }) => rank);
  const mean = (values: number[]): number =>
    Number((values.reduce((sum, value) => sum + value, 0) / values.length).toFixed(4));
  const recall = (top: number): number => mean(ranks.map((rank) => Number(rank <= top)));
  const result = {
    queries: cases.length,
    recallAt1: recall(1),
    recallAt5: recall(5),
    mrr: mean(ranks.map((rank) => 1 / rank)),
    misses: ranked.filter(({ rank }) => rank !== 1),
  };
  session.print(result, ({ queries, recallAt1, recallAt5, mrr, misses }) => [
    ...table(
      misses.slice(0, 30),
      { RANK: (m) => m.rank, WANTED: (m) => m.relevant.join(', '), FIRST: (m) => m.first, QUERY: (m) => m.query },
      'Every query found its answer first.',
    ),
    '',
    `${plural(queries, 'query', 'queries')}: ${(recallAt1 * 100).toFixed(1)}% first, ${(recallAt5 * 100).toFixed(1)}% in the first five, mean reciprocal rank ${mrr.toFixed(3)}.`,
  ]);
}
