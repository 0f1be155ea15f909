import { Argument, type Command } from 'commander';
import { action } from '../session.js';

const SCRIPTS = {
  bash: `_capstan() { COMPREPLY=($(capstan __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)); }
complete -o default -F _capstan capstan`,
  zsh: `#compdef capstan
_capstan() {
  local -a found=(\${(f)"$(capstan __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( \${#found} )); then compadd -a found; else _files; fi
}
compdef _capstan capstan`,
  fish: `complete -c capstan -a '(capstan __complete -- (commandline -opc)[2..] (commandline -ct | string collect --allow-empty) 2>/dev/null)'`,
};

/** Lists the completions for the last word of a command line. */
async function candidatesFor(program: Command, words: string[]): Promise<string[]> {
  const [typed = '', previous] = [words.at(-1), words.at(-2)];
  const command = words
    .slice(0, -1)
    .reduce(
      (parent, word) => parent.commands.find((each) => [each.name(), ...each.aliases()].includes(word)) ?? parent,
      program,
    );
  const help = command.createHelp();
  const options = [...help.visibleOptions(command), ...help.visibleGlobalOptions(command), ...program.options];
  const awaited = options.find(
    (option) => option.required && previous !== undefined && [option.long, option.short].includes(previous),
  );
  const all =
    awaited?.long === '--harness' || (command.name() === 'hook' && !typed.startsWith('-'))
      ? (await import('@capstan/harnesses')).HARNESSES.map(({ id }) => id)
      : awaited
        ? (awaited.argChoices ?? [])
        : typed.startsWith('-')
          ? options.flatMap(({ long }) => long ?? [])
          : [
              ...help.visibleCommands(command).map((each) => each.name()),
              ...command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices),
            ];
  return [...new Set(all)].filter((candidate) => candidate.startsWith(typed));
}

export function addCompletionCommands(program: Command): void {
  program
    .command('completion')
    .description('print the script that completes commands in your shell')
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .action(
      action((session, shell: keyof typeof SCRIPTS) =>
        session.print({ script: SCRIPTS[shell] }, ({ script }) => script),
      ),
    );

  program
    .command('__complete [word...]', { hidden: true })
    .action(
      action(async (session, words: string[]) => session.print(await candidatesFor(program, words), (lines) => lines)),
    );
}
