import type { ToolSchema } from '@capstan/api';
import { parseJson, readTextFile, table, usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';

const TOOL = '<gateway> <backend> <tool>';

async function find(
  { client }: Session,
  gateway: string,
  backend: string,
  tool: string,
): Promise<Required<ToolSchema>> {
  const found = (await client.toolSchemas(gateway)).find((each) => each.backend === backend && each.tool === tool);
  if (!found) throw usageError(`Nothing is learned for ${tool}. Start with "capstan gateway schema learn".`);
  if (!found.schema) throw usageError(`No call of ${tool} has succeeded since learning began.`);
  return { ...found, schema: found.schema };
}

const linesOf = ({ schema }: ToolSchema): string[] => JSON.stringify(schema, null, 2).split('\n').map(printable);

async function enforce(
  session: Session,
  gateway: string,
  backend: string,
  tool: string,
  { file }: { file?: string },
): Promise<void> {
  const schema =
    file === undefined
      ? (await find(session, gateway, backend, tool)).schema
      : (parseJson(await readTextFile(file), file) as Record<string, unknown>);
  session.print(
    await session.client.setToolSchema({ gateway, backend, tool }, { state: 'enforced', schema }),
    (set) => [...linesOf(set), 'Enforced.'],
  );
}

export function addSchemaCommands(gatewayCommand: Command): void {
  const schema = gatewayCommand.command('schema').description('learn a strict schema for a tool with a loose one');
  schema
    .command(`learn ${TOOL}`)
    .description("start to learn afresh from the tool's successful calls")
    .action(
      action(async (session, gateway: string, backend: string, tool: string) =>
        session.print(
          await session.client.setToolSchema({ gateway, backend, tool }, { state: 'learning' }),
          () => 'Learning.',
        ),
      ),
    );
  schema
    .command('list <gateway>')
    .description('list the schemas that are being learned or enforced')
    .action(
      action(async (session, gateway: string) =>
        session.print({ items: await session.client.toolSchemas(gateway) }, ({ items }) =>
          table(
            items,
            { BACKEND: (s) => s.backend, TOOL: (s) => s.tool, STATE: (s) => s.state, CALLS: (s) => s.samples },
            'No schemas.',
          ),
        ),
      ),
    );
  schema
    .command(`show ${TOOL}`)
    .description('print the schema, to review or edit')
    .action(
      action(async (session, gateway: string, backend: string, tool: string) =>
        session.print(await find(session, gateway, backend, tool), linesOf),
      ),
    );
  schema
    .command(`enforce ${TOOL}`)
    .description('refuse calls that do not fit the schema')
    .option('--file <path>', 'the schema as you reviewed it; default: as it is learned now')
    .action(action(enforce));
  schema
    .command(`drop ${TOOL}`)
    .description("go back to the tool's own schema alone")
    .action(
      action(async (session, gateway: string, backend: string, tool: string) =>
        session.print(await session.client.dropToolSchema({ gateway, backend, tool }), () => 'Dropped.'),
      ),
    );
}
