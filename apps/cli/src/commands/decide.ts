import type { DecisionRequest, ExplainedDecision } from '@capstan/api';
import { columns, parseJson, readTextFile, repeated, usageError } from '@capstan/terminal';
import { parseEntity, printable } from '@capstan/text';
import { InvalidArgumentError, type Command } from 'commander';
import { action } from '../session.js';
import { waitForApproval } from './approval.js';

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
  server?: string;
  context?: string;
  session?: string;
  explain?: boolean;
  wait?: boolean;
}

function entity(text: string): Entity {
  const parsed = parseEntity(text);
  if (!parsed) throw new InvalidArgumentError('Expected Type::id, such as Tool::weather.');
  return parsed;
}

async function requestOf({
  file,
  principal,
  group,
  action,
  resource,
  server,
  context,
}: DecideOptions): Promise<DecisionRequest> {
  if (file !== undefined) return parseJson(await readTextFile(file), file) as DecisionRequest;
  if (!action || !resource) throw usageError('Give --action and --resource, or a request with --file.');
  if (group && !principal) throw usageError('--group needs --principal.');
  return {
    principal: principal && { ...principal, groups: group },
    action,
    resource: { ...resource, attributes: server === undefined ? undefined : { server } },
    context: context === undefined ? undefined : (parseJson(context, '--context') as Record<string, unknown>),
  };
}

function describe({
  id,
  outcome,
  reasons,
  warnings,
  approvalId,
  obligations = [],
  redact = [],
  explanation,
}: ExplainedDecision): string[] {
  const layout = { indent: '  ', whole: true };
  const rows = [
    ...reasons.map(({ policyId, message }) => [policyId, message]),
    ...warnings.map(({ policyId, message }) => [policyId, `Warning: ${message}`]),
  ];
  const steps = (explanation?.steps ?? [])
    .filter(({ scope, result }) => scope !== 'pack' || result !== 'unmatched')
    .map(({ policyId, scope, effect, result, observed, detail = '' }) => [
      policyId,
      scope,
      effect + (observed ? ', observed' : ''),
      result,
      result === 'unmatched' && detail ? `fails at: ${detail}` : detail,
    ]);
  return [
    `${outcome} (decision ${id})`,
    ...columns(rows, layout),
    ...(redact.length > 0 ? [`Mask in the result: ${redact.join(', ')}`] : []),
    ...obligations.map(({ id: own, duty, assignee, dueAt }) =>
      printable(`Obligation ${own}, on ${assignee} by ${dueAt}: ${duty}`),
    ),
    ...(outcome === 'approval_required'
      ? [`A reviewer can allow it with: capstan approval approve ${approvalId ?? ''}`]
      : []),
    ...(explanation
      ? [
          '',
          'Policies in scope',
          ...(steps.length > 0 ? columns(steps, layout) : ['  None.']),
          '',
          'What they saw',
          ...JSON.stringify(explanation.request, null, 2)
            .split('\n')
            .map((line) => `  ${printable(line)}`),
        ]
      : []),
  ];
}

export function addDecideCommand(program: Command): void {
  program
    .command('decide')
    .description('ask for a decision; the exit code is 0 only for allow')
    .option('--principal <Type::id>', 'who acts (default: you)', entity)
    .option('--group <name>', 'a group of the principal; repeat for more', repeated)
    .option('--action <action>', 'such as call_tool')
    .option('--resource <Type::id>', 'such as Tool::weather', entity)
    .option('--server <ref>', 'the MCP server that the tool belongs to')
    .option('--context <json>', 'a JSON object')
    .option('--session <name>', "the principal's name for the conversation that the call is in")
    .option('-f, --file <file>', 'the whole request as JSON, or - for standard input')
    .option('--explain', 'show what each policy in scope made of it')
    .option('--wait', 'if it needs approval, wait for that and ask again')
    .action(
      action(async (session, options: DecideOptions) => {
        const given = await requestOf(options);
        const request = options.session === undefined ? given : { ...given, session: options.session };
        const ask = (): Promise<ExplainedDecision> => session.client.decide(request, { explain: options.explain });
        let decision = await ask();
        if (options.wait && decision.outcome === 'approval_required' && decision.approvalId) {
          const { status } = await waitForApproval(session, decision.approvalId);
          if (status !== 'expired') decision = await ask();
        }
        session.print(decision, describe);
        if (decision.outcome !== 'allow') session.refuse();
      }),
    );
}
