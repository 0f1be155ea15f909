import type { Approval } from '@capstan/api';
import { collect } from '@capstan/client';
import { durationInSeconds, fields, table } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { describeMarkingCalls } from '../agent-sessions/describe.js';
import { action, type Session } from '../session.js';

const LONG_POLL_SECONDS = 30;

const progressOf = ({ status, votes, approvers }: Approval): string =>
  status === 'pending' ? `pending, ${votes.length} of ${approvers}` : status;

function describe(approval: Approval): string[] {
  const { id, request, reasons, votes, expiresAt, trustedUntil, session } = approval;
  const { type, id: name, attributes } = request.resource;
  return [
    ...fields({
      Approval: id,
      Status: progressOf(approval),
      Principal: `${request.principal.type}::${request.principal.id}`,
      Action: `${request.action} on ${type}::${name}`,
      Because: reasons.map(({ message }) => message).join(' '),
      Session: session?.id,
      Votes:
        votes.map(({ decision, by, reason }) => `${decision} by ${by}${reason ? ` (${reason})` : ''}`).join('; ') ||
        undefined,
      Expires: expiresAt,
      'Trusted until': trustedUntil,
    }),
    ...JSON.stringify({ attributes, context: request.context }, null, 2).split('\n').map(printable),
    ...describeMarkingCalls('The calls that led here', session?.markingCalls ?? []),
  ];
}

export async function waitForApproval(session: Session, id: string): Promise<Approval> {
  for (
    let approval = await session.client.approval(id);
    ;
    approval = await session.client.approval(id, LONG_POLL_SECONDS)
  ) {
    if (approval.status !== 'pending') return approval;
    session.progress.update(`Waiting for approval ${id}`);
  }
}

export function addApprovalCommands(program: Command): void {
  const approval = program.command('approval').description('decide the actions that policy holds');
  approval
    .command('list')
    .description('list what waits for approval')
    .option('--all', 'add those that have ended')
    .action(
      action(async (session, { all }: { all?: boolean }) => {
        session.print(
          { items: await collect(session.client.approvals({ status: all ? undefined : 'pending' })) },
          ({ items }) =>
            table(
              items,
              {
                ID: (a) => a.id,
                STATUS: progressOf,
                PRINCIPAL: (a) => a.request.principal.id,
                ACTION: (a) => a.request.action,
                RESOURCE: (a) => a.request.resource.id,
              },
              'Nothing waits for approval.',
            ),
        );
      }),
    );
  approval
    .command('show <id>')
    .description('show an approval with its exact arguments')
    .option('--wait', 'return when it is no longer pending; the exit code is 0 only if it was approved')
    .action(
      action(async (session, id: string, { wait }: { wait?: boolean }) => {
        const shown = await (wait ? waitForApproval(session, id) : session.client.approval(id));
        session.print(shown, describe);
        if (wait && shown.status !== 'approved' && shown.status !== 'used') session.refuse();
      }),
    );
  approval
    .command('approve <id>')
    .description('allow that exact request, once')
    .option('--reason <text>', 'why, for the journal')
    .option(
      '--trust <duration>',
      'also allow this principal this action on this resource, with any arguments, for so long',
      durationInSeconds,
    )
    .action(
      action(async (session, id: string, { reason, trust }: { reason?: string; trust?: number }) =>
        session.print(await session.client.vote(id, { decision: 'approve', reason, trustSeconds: trust }), describe),
      ),
    );
  approval
    .command('reject <id>')
    .description('deny that request until the approval would have expired')
    .option('--reason <text>', 'why; the agent is told')
    .action(
      action(async (session, id: string, { reason }: { reason?: string }) =>
        session.print(await session.client.vote(id, { decision: 'reject', reason }), describe),
      ),
    );
  approval
    .command('distrust <id>')
    .description('end the trust that an approval gave')
    .action(action(async (session, id: string) => session.print(await session.client.endTrust(id), describe)));
}
