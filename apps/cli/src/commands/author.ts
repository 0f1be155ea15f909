import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Entry, Problem } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { usageError } from '@capstan/terminal';
import { decodeText, plural, printable } from '@capstan/text';
import { Argument, type Command } from 'commander';
import { action } from '../session.js';

// Whether every harness accepts this skill name.
const isPortableName = (name: string): boolean => name.length <= 64 && /^[a-z\d]+(?:-[a-z\d]+)*$/.test(name);

const skillText = (name: string, description: string): string => `---
name: ${JSON.stringify(name)}
description: ${JSON.stringify(description)}
metadata:
  version: 0.1.0
---

# ${name}

## When to use it

Name the requests that this skill answers, and those that it does not.

## Steps

1. Write each step as an instruction to the agent.
2. Put programs in \`scripts/\` and long background in \`references/\`, and link them from here.
`;

/**
 * Warns of what the catalog accepts in a skill but some harness would not: its name, its folder's name and broken
 * links.
 */
async function portabilityOf(
  { kind, name, path, files }: Entry,
  rootName: string,
  content: (digest: string) => Promise<Buffer>,
): Promise<Problem[]> {
  const main = files.find((file) => /^skill\.md$/i.test(file.path));
  if (kind !== 'skill' || !main) return [];
  const warning = (message: string, line?: number): Problem => ({
    severity: 'warning',
    file: join(path, main.path),
    line,
    message,
  });
  const lines = decodeText(await content(main.digest)).text.split('\n');
  const brokenLinks = lines.flatMap((text, at) =>
    Array.from(text.matchAll(/\]\((?:\.\/)?((?:scripts|references|assets)\/[^\s)#]+)/g), ([, target = '']) => target)
      .filter(
        (target) =>
          !files.some((file) =>
            [file.path, encodeURI(file.path)].some((own) => `${own}/`.startsWith(target.replace(/\/?$/, '/'))),
          ),
      )
      .map((target) => warning(`It links to ${target}, which is not there.`, at + 1)),
  );
  return [
    ...(isPortableName(name)
      ? []
      : [
          warning(
            'Some harnesses skip a skill whose name is not up to 64 lower-case letters, digits and single hyphens.',
          ),
        ]),
    ...((basename(path) || rootName) === name
      ? []
      : [warning(`Its folder should be named "${name}", as the skill is.`)]),
    ...brokenLinks,
  ];
}

export function addAuthorCommands(program: Command): void {
  program
    .command('new')
    .description('start a new skill in a folder of its name')
    .addArgument(new Argument('<kind>').choices(['skill']))
    .argument('<name>')
    .option(
      '--description <text>',
      'what it does, and when an agent should use it',
      'Say what this skill does, and when an agent should use it.',
    )
    .option('--in <folder>', 'where to make it', '.')
    .action(
      action((session, _kind: string, name: string, options: { description: string; in: string }) => {
        if (!isPortableName(name))
          throw usageError('A name is up to 64 lower-case letters, digits and single hyphens, such as release-notes.');
        const folder = join(options.in, name);
        if (existsSync(folder)) throw new CapstanError('conflict', `${folder} exists. Choose another name.`);
        mkdirSync(folder, { recursive: true });
        writeFileSync(join(folder, 'SKILL.md'), skillText(name, options.description));
        session.print({ path: folder }, () =>
          [
            `Made ${join(folder, 'SKILL.md')}.`,
            `Next: edit it, then capstan validate ${folder} and capstan scan ${folder}`,
          ].map(printable),
        );
      }),
    );

  program
    .command('validate [path...]')
    .description('check the form of skills, plugins and marketplaces; needs no server')
    .option('--strict', 'fail on warnings too')
    .action(
      action(async (session, paths: string[], { strict }: { strict?: boolean }) => {
        const { discoverLocal } = await import('../local-files.js');
        const [items, problems] = [[] as { kind: string; name: string; path: string }[], [] as Problem[]];
        for (const given of paths.length > 0 ? paths : ['.']) {
          const found = await discoverLocal(given);
          const own = [...found.problems];
          for (const entry of found.entries)
            own.push(...(await portabilityOf(entry, found.rootName, (digest) => found.content(digest))));
          items.push(...found.entries.map(({ kind, name, path }) => ({ kind, name, path: join(found.root, path) })));
          problems.push(...own.map((problem) => ({ ...problem, file: join(found.root, problem.file) })));
          if (found.entries.length + own.length === 0)
            problems.push({ severity: 'error', file: given, message: 'No capability was found here.' });
        }
        const errors = problems.filter(({ severity }) => severity === 'error').length;
        session.print({ items, problems }, () => [
          ...problems.map(({ file, line, severity, message }) =>
            printable(`${file}${line === undefined ? '' : `:${line}`}: ${severity}: ${message}`),
          ),
          `${plural(items.length, 'capability', 'capabilities')} read, with ${plural(errors, 'error')} and ${plural(problems.length - errors, 'warning')}.`,
        ]);
        if ((strict ? problems.length : errors) > 0) session.refuse();
      }),
    );
}
