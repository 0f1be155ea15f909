import type { DecisionRequest } from '@capstan/api';
import { InvalidArgumentError, type Command } from 'commander';
import { usageError } from '../failure.js';
import { parseJson, readTextFile, repeated } from '../input.js';
import { columns } from '../output/table.js';
import { action } from '../session.js';

interface Entity {
  type: string;
  id: string;
}

interface DecideOptions {
  file?: string;
  principal?: Entity;
  group?: string[];
  action?: string;
  resource?: Entity;
  context?: string;
}

function entity(text: string): Entity {
  const [, type, id] = /^(\w+(?:::\w+)*)::"(.*)"$/s.exec(text) ?? /^(\w+)::(.+)$/s.exec(text) ?? [];
  if (type === undefined || id === undefined)
    throw new InvalidArgumentError('Expected Type::id, such as Tool::weather.');
  return { type, id };
}

async function requestOf({
  file,
  principal,
  group,
  action,
  resource,
  context,
}: DecideOptions): Promise<DecisionRequest> {
  if (file !== undefined) return parseJson(await readTextFile(file), file) as DecisionRequest;
  if (!action || !resource) throw usageError('Give --action and --resource, or a request with --file.');
  if (group && !principal) throw usageError('--group needs --principal.');
  return {
    principal: principal && { ...principal, groups: group },
    action,
    resource,
    context: context === undefined ? undefined : (parseJson(context, '--context') as Record<string, unknown>),
  };
}

export function addDecideCommand(program: Command): void {
  program
    .command('decide')
    .description('ask for a decision; the exit code is 0 only for allow')
    .option('--principal <Type::id>', 'who acts (default: you)', entity)
    .option('--group <name>', 'a group of the principal; repeat for more', repeated)
    .option('--action <action>', 'such as call_tool')
    .option('--resource <Type::id>', 'such as Tool::weather', entity)
    .option('--context <json>', 'a JSON object')
    .option('-f, --file <file>', 'the whole request as JSON, or - for standard input')
    .action(
      action(async (session, options: DecideOptions) => {
        const decision = await session.client.decide(await requestOf(options));
        session.print(decision, ({ id, outcome, reasons, warnings }) => [
          `${outcome} (decision ${id})`,
          ...columns(
            [
              ...reasons.map(({ policyId, message }) => [policyId, message]),
              ...warnings.map(({ policyId, message }) => [policyId, `Warning: ${message}`]),
            ],
            { indent: '  ', whole: true },
          ),
        ]);
        if (decision.outcome !== 'allow') session.refuse();
      }),
    );
}
