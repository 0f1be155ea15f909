import { columns } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { InstallResult } from './apply-lock.js';

export function describeInstall({ items, wrote, removed, edited, keptIn, notes }: InstallResult): string[] {
  const changes = [...wrote.map((path) => ['wrote', path]), ...removed.map((path) => ['removed', path])];
  return [
    ...columns(changes, { whole: true }),
    ...[
      ...edited.map((path) => `${path} was edited, and is left so. "capstan install --force" restores it.`),
      ...(keptIn === undefined ? [] : [`What was there before is kept in ${keptIn}.`]),
      ...notes,
    ].map((line) => printable(`Note: ${line}`)),
    `${changes.length === 0 ? 'Nothing changed. ' : ''}${plural(items.length, 'capability is', 'capabilities are')} installed.`,
  ];
}
