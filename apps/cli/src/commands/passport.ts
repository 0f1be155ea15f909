import { collect } from '@capstan/client';
import { durationInSeconds, readTextFile, repeated, table, usageError } from '@capstan/terminal';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';
import { publicKeyFrom, withKeyOptions } from './agent.js';

interface Terms {
  scope: string[];
  expires: number;
}

const withTerms = (command: Command): Command =>
  command
    .requiredOption(
      '--scope <entry>',
      'such as call_tool, call_tool:search or "read_file:/repo/*"; repeat for more',
      repeated,
    )
    .option('--expires <duration>', 'at most 24h', durationInSeconds, 900);

const passportIn = async (file: string): Promise<string> => (await readTextFile(file)).trim();

async function delegate(
  session: Session,
  holder: string,
  options: Terms & Parameters<typeof publicKeyFrom>[0],
): Promise<void> {
  const { CAPSTAN_TOKEN: own, CAPSTAN_AGENT_KEY_FILE: keyFile } = process.env;
  if (!own || !keyFile)
    throw usageError('Set CAPSTAN_TOKEN to your own passport, and CAPSTAN_AGENT_KEY_FILE to your key.');
  const { delegatePassport } = await import('@capstan/passports');
  const terms = { holder, publicKey: await publicKeyFrom(options), scope: options.scope, seconds: options.expires };
  session.print(
    { passport: await delegatePassport(own.trim(), await readTextFile(keyFile), terms) },
    ({ passport }) => passport,
  );
}

async function show(session: Session, file: string): Promise<void> {
  const { readPassport } = await import('@capstan/passports');
  const items = readPassport(await passportIn(file)).map(({ id, holder, scope, expires }) => ({
    id,
    holder,
    scope,
    expiresAt: new Date(expires * 1000).toJSON(),
  }));
  session.print({ items }, () =>
    table(
      items,
      { LINK: (l) => l.id, HOLDER: (l) => l.holder, UNTIL: (l) => l.expiresAt, SCOPE: (l) => l.scope.join(', ') },
      '',
    ),
  );
}

export function addPassportCommands(program: Command): void {
  const passport = program.command('passport').description('let an agent act for a person, and pass part of that on');
  withTerms(passport.command('issue <agent>'))
    .description('issue a passport to an agent that you own, and print it')
    .action(
      action(async (session, agent: string, { scope, expires: seconds }: Terms) =>
        session.print(
          await session.client.agents.issuePassport({ agent, scope, seconds }),
          (issued) => issued.passport,
        ),
      ),
    );
  withKeyOptions(withTerms(passport.command('delegate <holder>')))
    .description('as an agent, print a narrower passport for a subagent; needs no server')
    .action(action(delegate));
  passport
    .command('show <file>')
    .description('list the links of a passport, without checking them')
    .action(action(show));
  passport
    .command('list')
    .description('list the passports that people issued')
    .option('--agent <name>', "only one agent's")
    .option('--all', 'add those that ended in the last day')
    .action(
      action(async (session, filter: { agent?: string; all?: boolean }) =>
        session.print({ items: await collect(session.client.agents.passports(filter)) }, ({ items }) =>
          table(
            items,
            {
              ID: (p) => p.id,
              PERSON: (p) => p.person,
              AGENT: (p) => p.agent,
              UNTIL: (p) => (p.revokedAt ? 'revoked' : p.expiresAt),
              SCOPE: (p) => p.scope.join(', '),
            },
            'No passports.',
          ),
        ),
      ),
    );
  passport
    .command('revoke <id-or-file>')
    .description('end a link, or the last link of the passport in a file, and every link below it')
    .action(
      action(async (session, given: string) => {
        const target = /^[\da-f]{32}$/.test(given) ? { id: given } : { passport: await passportIn(given) };
        session.print(await session.client.agents.revokePassport(target), ({ id }) => `Revoked ${id}.`);
      }),
    );
}
