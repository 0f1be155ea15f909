import type { LintQuery } from '@capstan/api';
import { table, wholeNumber } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { evaluate, labelOf, type Filter } from '../search/evaluation.js';
import { action, type Session } from '../session.js';

async function find(session: Session, words: string[], filter: Filter): Promise<void> {
  const results = await session.client.search(words.join(' '), filter);
  if (results.mode === 'keywords')
    session.progress.say(
      `These are keyword matches only. ${(await session.client.searchStatus()).embedderError ?? 'The embedding model did not answer.'}`,
    );
  else if (results.reindexing)
    session.progress.say(
      `${plural(results.reindexing, 'entry', 'entries')} can be found only by keywords until indexing ends.`,
    );
  session.print(results, ({ items }) =>
    table(
      items,
      {
        SCORE: (r) => r.score.toFixed(2),
        [filter.kind === 'tool' ? 'TOOL' : 'REF']: labelOf,
        DESCRIPTION: (r) => r.description,
      },
      'Nothing admitted matches.',
    ),
  );
}

async function lint(session: Session, query: LintQuery): Promise<void> {
  const result = await session.client.lintSearch(query);
  session.print(result, ({ tools, items }) => [
    ...items.map(({ name, ref, message }) => printable(`${name} of ${ref}: ${message}`)),
    `${plural(items.length, 'problem')} in ${plural(tools, 'tool')}.`,
  ]);
  if (result.items.length > 0) session.refuse();
}

export function addSearchCommands(program: Command): void {
  const search = program
    .command('search')
    .description('find admitted capabilities, or their tools, by what they do')
    .argument('<query...>', 'in quotes, if it begins with lint or eval')
    .option('--kind <kind>', 'only this kind; "tool" searches the tools of MCP servers')
    .option('--tag <tag>', 'only with this tag')
    .option('--source <source>', 'only from this source')
    .option('--limit <count>', 'how many results (default: 10)', wholeNumber)
    .action(action(find));
  const filter = (): Filter => search.opts<Filter>();
  search
    .command('lint [server]')
    .description('report confusable tools and weak descriptions')
    .action(
      action((session, ref: string | undefined) => lint(session, { ref, tag: filter().tag, source: filter().source })),
    );
  search
    .command('eval <file>')
    .description('score JSON Lines of {query, relevant}; add --kind tool for tools')
    .action(action((session, file: string) => evaluate(session, file, filter())));
  program
    .command('feedback')
    .description('manage what search has learned from its users')
    .command('forget [principal]')
    .description('forget what search has learned, from one principal or from all')
    .action(
      action(async (session, principal: string | undefined) =>
        session.print(
          await session.client.forgetFeedback(principal),
          ({ forgotten }) => `Forgot ${plural(forgotten, 'query', 'queries')}.`,
        ),
      ),
    );
}
