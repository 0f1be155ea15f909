import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { CapstanClient } from '@capstan/client';
import { usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { readCredentials, type CredentialOptions } from '../credentials.js';
import { keyPathOf } from '../hook/offline-store.js';
import { action, type Session } from '../session.js';
import { findServer, toServerUrl } from '../sign-in/find-server.js';
import { forgetLogin, isStale, readLogin, saveLogin, type Login } from '../sign-in/saved.js';

type LoginOptions = CredentialOptions & { issuer?: string; withKey?: boolean };

async function askForKey(): Promise<string> {
  if (!process.stdin.isTTY)
    throw usageError('There is no terminal to ask for a key in. Give it with --token-file or --token-env.');
  process.stderr.write('API key (not shown): ');
  const prompt = createInterface({
    input: process.stdin,
    output: new Writable({ write: (_chunk, _encoding, done) => done() }),
    terminal: true,
  });
  try {
    return (await prompt.question('')).trim();
  } finally {
    prompt.close();
    process.stderr.write('\n');
  }
}

async function signIn(session: Session, url: string, options: LoginOptions): Promise<Login> {
  const token = (await readCredentials(options))?.token;
  if (token !== undefined) return { url, token };
  const { issuers } = await new CapstanClient({ url, token: '' }).signInOptions();
  const issuer = issuers.find((each) => each.issuer === (options.issuer ?? each.issuer));
  if (options.issuer !== undefined && !issuer)
    throw usageError(`${url} has no such issuer. It has: ${issuers.map((each) => each.issuer).join(', ') || 'none'}.`);
  if (!issuer || options.withKey) return { url, token: await askForKey() };
  return (await import('../sign-in/oidc.js')).signInByDevice(url, issuer, (line) => session.progress.say(line));
}

export function addLoginCommands(program: Command): void {
  program
    .command('login [url]')
    .description('sign in to a server, through its OIDC issuer or with an API key')
    .option('--with-key', 'ask for an API key, though the server has an issuer')
    .option('--issuer <url>', 'which issuer, where the server has several')
    .option('--token-env <variable>', 'the environment variable that holds the key')
    .option('--token-file <file>', 'the file that holds it, or - for standard input')
    .action(
      action(async (session, given: string | undefined, options: LoginOptions) => {
        const address = given ?? process.env.CAPSTAN_URL ?? readLogin()?.url;
        if (!address) throw usageError('Name the server: capstan login https://capstan.example.com');
        const login = await signIn(session, toServerUrl(address, 'The server'), options);
        if (!/^[\x21-\x7e]+$/.test(login.token))
          throw usageError('The key is empty, or holds characters that no key has.');
        const { subject, roles, workspace } = await new CapstanClient(login).me();
        saveLogin(login);
        session.print({ url: login.url, subject, roles, workspace }, () =>
          printable(`Signed in to ${login.url} as ${subject} (${roles.join(', ')}).`),
        );
      }),
    );

  program
    .command('token')
    .description("print your credential, renewed if need be, for a harness's key helper")
    .action(
      action(async (session) => {
        const server = findServer(session.options.dataDir);
        if (server.token.startsWith('passport.'))
          throw usageError(
            'A passport must sign each request, which a key helper cannot do. Sign in with a key or an issuer.',
          );
        const token = isStale(server)
          ? await (await import('../sign-in/oidc.js')).renewedToken(server.url)
          : server.token;
        session.print({ token }, () => token);
      }),
    );

  program
    .command('logout')
    .description('forget the saved sign-in')
    .action(
      action((session) => {
        const url = forgetLogin();
        // Removing the server's public key stops the hook from using that server's offline bundles.
        if (url !== undefined) rmSync(keyPathOf(url), { force: true });
        session.print({ signedOut: true }, () => 'Signed out.');
      }),
    );
}
