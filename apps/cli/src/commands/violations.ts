import { table, wholeNumber } from '@capstan/terminal';
import type { Command } from 'commander';
import { action } from '../session.js';

export function addViolationCommand(program: Command): void {
  program
    .command('violations')
    .description("list what trace checks found in agents' spans, newest first")
    .option('--principal <id>', "only one principal's")
    .option('--limit <count>', 'how many', wholeNumber, 100)
    .action(
      action(async (session, query: { principal?: string; limit: number }) =>
        session.print(await session.client.agents.violations(query), ({ items, nextCursor }) => [
          ...table(
            items,
            {
              FOUND: (v) => v.foundAt,
              PRINCIPAL: (v) => v.principal.id,
              TRACE: (v) => v.span.traceId,
              SPAN: (v) => v.span.name,
              POLICIES: (v) => [...v.reasons, ...v.warnings].map(({ policyId }) => policyId).join(', '),
            },
            'No violations.',
          ),
          ...(nextCursor ? ['There are more: use --limit.'] : []),
        ]),
      ),
    );
}
