import type { Agent, Standing, TrustMove } from '@capstan/api';
import { collect } from '@capstan/client';
import { hasCode } from '@capstan/errors';
import { createPrivateFile } from '@capstan/locations';
import { fields, readTextFile, repeated, table, usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';

interface RegisterOptions {
  owner: string;
  stage?: string;
  group?: string[];
  publicKey?: string;
  keyFile?: string;
}

/** Returns the public key for a private key file, creating the file if it is missing. */
async function publicKeyIn(path: string): Promise<string> {
  const { generateKey, publicKeyOf } = await import('@capstan/passports');
  createPrivateFile(path, generateKey());
  return publicKeyOf(await readTextFile(path));
}

export async function publicKeyFrom({
  publicKey,
  keyFile,
}: Pick<RegisterOptions, 'publicKey' | 'keyFile'>): Promise<string> {
  if ((publicKey === undefined) === (keyFile === undefined))
    throw usageError('Pass either --public-key or --key-file.');
  return publicKey ?? publicKeyIn(keyFile ?? '');
}

export const withKeyOptions = (command: Command): Command =>
  command
    .option('--public-key <key>', 'as "capstan agent key" prints it')
    .option('--key-file <path>', 'its private key, which is made if it is not there');

const describeAgent = ({ name, owner, stage, groups, trust, tier, publicKey }: Agent): string[] =>
  fields({
    Agent: name,
    Owner: owner,
    Stage: stage,
    Groups: groups.join(', ') || undefined,
    Trust: `${trust} (${tier})`,
    Key: publicKey,
  });

async function explainTrust(session: Session, name: string): Promise<void> {
  const { client } = session;
  const { trust, tier } = await client.agents.show(name);
  const { items } = await client.audit
    .page({ type: 'capstan.policy.trust.changed', subject: name, limit: 50 })
    .catch((error: unknown) => {
      throw hasCode(error, 'forbidden')
        ? usageError(`${name} has ${trust} (${tier}). Its history is in the journal, which needs the role auditor.`)
        : error;
    });
  const moves = items.map(({ time, data }) => ({ time, ...(data as TrustMove) }));
  session.print({ trust, tier, items: moves }, () => [
    `${name} has ${trust} (${tier}). It began at 500, and fades back there with time.`,
    ...table(
      moves,
      {
        TIME: (m) => m.time,
        CAUSE: (m) => `${m.cause} ×${m.count}`,
        DECAY: (m) => m.decay,
        POINTS: (m) => m.points,
        TRUST: (m) => m.trust,
        EVIDENCE: (m) => m.evidence.join(' '),
      },
      'Nothing has moved it yet.',
    ),
  ]);
}

const describeStanding = ({ subject, agent, delegation, lockout, limits, obligations }: Standing): string[] => [
  ...fields({
    Subject: subject,
    Owner: agent?.owner,
    Stage: agent?.stage,
    Trust: agent && `${agent.trust} (${agent.tier})`,
    Chain: delegation?.chain.join(' > '),
    Scope: delegation?.scope.join(', '),
    Until: delegation?.expiresAt,
    Lockout: lockout?.message,
  }),
  ...limits.map(({ id, used, limit, unit, seconds }) =>
    printable(`Limit ${id}: ${used} of ${limit} (${unit}) in ${seconds} s`),
  ),
  ...obligations.map(({ id, duty, dueAt, assignee }) =>
    printable(`Obligation ${id}, on ${assignee} by ${dueAt}: ${duty}`),
  ),
];

export function addAgentCommands(program: Command): void {
  const agent = program.command('agent').description('agents with an owner, a key and a trust score');
  withKeyOptions(agent.command('register <name>'))
    .description('register an agent, or replace its settings')
    .requiredOption('--owner <subject>', 'the person who answers for it, and issues its passports')
    .option('--stage <name>', 'default: development')
    .option('--group <name>', 'a group for policies; repeat for more', repeated)
    .action(
      action(async (session, name: string, { owner, stage, group, ...key }: RegisterOptions) =>
        session.print(
          await session.client.agents.register(name, {
            owner,
            stage,
            groups: group,
            publicKey: await publicKeyFrom(key),
          }),
          describeAgent,
        ),
      ),
    );
  agent
    .command('key <path>')
    .description('print the public half of a private key, which is made if it is not there')
    .action(
      action(async (session, path: string) =>
        session.print({ publicKey: await publicKeyIn(path) }, ({ publicKey }) => publicKey),
      ),
    );
  agent
    .command('list')
    .description('list agents')
    .action(
      action(async (session) =>
        session.print({ items: await collect(session.client.agents.list()) }, ({ items }) =>
          table(
            items,
            {
              NAME: (a) => a.name,
              STAGE: (a) => a.stage,
              TRUST: (a) => a.trust,
              TIER: (a) => a.tier,
              OWNER: (a) => a.owner,
            },
            'No agents.',
          ),
        ),
      ),
    );
  agent
    .command('show <name>')
    .description('show an agent')
    .action(
      action(async (session, name: string) => session.print(await session.client.agents.show(name), describeAgent)),
    );
  agent
    .command('trust <name>')
    .description("explain an agent's score by its last 50 moves")
    .action(action(explainTrust));
  agent
    .command('standing')
    .description('show your own trust, passport, limits and obligations')
    .action(action(async (session) => session.print(await session.client.agents.standing(), describeStanding)));
  agent
    .command('remove <name>')
    .description('remove an agent, which ends its passports')
    .action(
      action(async (session, name: string) =>
        session.print(await session.client.agents.remove(name), () => 'Removed.'),
      ),
    );
}
