import { spawn } from 'node:child_process';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action } from '../session.js';

function openBrowser(url: string): void {
  const hasDisplay =
    process.platform === 'darwin' || (process.env.DISPLAY ?? process.env.WAYLAND_DISPLAY) !== undefined;
  if (!hasDisplay || !/^https?:\/\//.test(url)) return;
  // The link is printed too, so a failure to start the browser is ignored.
  spawn(process.platform === 'darwin' ? 'open' : 'xdg-open', [url], { detached: true, stdio: 'ignore' })
    .on('error', () => undefined)
    .unref();
}

export function addConsoleCommand(program: Command): void {
  program
    .command('open')
    .description('open the web console, signed in through a one-time link')
    .option('--no-browser', 'only print the link')
    .action(
      action(async (session, { browser }: { browser: boolean }) => {
        const link = await session.client.signInLink();
        if (browser && !session.options.json) openBrowser(link.url);
        session.print(link, ({ url }) => ['This link signs you in once, within a minute:', printable(url)]);
      }),
    );
}
