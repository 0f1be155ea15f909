import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { EXAMPLES } from './examples.js';
import { createProgram } from './program.js';

function withoutActions(command: Command): Command {
  if (command.commands.length === 0 || command.registeredArguments.length > 0) command.action(() => undefined);
  command.commands.forEach(withoutActions);
  return command;
}

test('every command has examples in its help', () => {
  const names = createProgram().commands.map((command) => command.name());
  expect(Object.keys(EXAMPLES).sort()).toEqual(names.filter((name) => name !== '__complete').sort());
});

test.each(Object.values(EXAMPLES).flat())('capstan %s is valid usage', async (example) => {
  const words = example.match(/"[^"]*"|\S+/g)!.map((word) => word.replaceAll('"', ''));
  await expect(withoutActions(createProgram()).parseAsync(words, { from: 'user' })).resolves.toBeDefined();
});
