import type { Command } from 'commander';
import { EXIT } from './failure.js';
import { Progress } from './progress.js';

export interface GlobalOptions {
  json?: boolean;
  dataDir?: string;
}

/** The output of one command run: its result as text or JSON, its progress and its exit code. */
export class Terminal {
  readonly progress: Progress;

  constructor(readonly options: GlobalOptions) {
    this.progress = new Progress(!options.json);
  }

  /** Prints a result as JSON, or as the lines that `describe` makes of it. */
  print<Result>(result: Result, describe: (result: Result) => string | string[]): void {
    this.progress.clear();
    const text = this.options.json ? JSON.stringify(result) : [describe(result)].flat().join('\n');
    process.stdout.write(`${text}\n`);
  }

  /** Sets exit code 1, for a command that worked but whose answer is no, such as a denial. */
  refuse(): void {
    process.exitCode = EXIT.refused;
  }
}

type Action<Context> = <Args extends unknown[]>(
  handler: (context: Context, ...args: Args) => Promise<void> | void,
) => (this: Command, ...args: Args) => Promise<void>;

/** Makes the function that adapts handlers to commander. A handler gets a new `Context`, then the arguments, then the options. */
export function actionWith<Context extends Terminal>(
  Context: new (options: GlobalOptions) => Context,
): Action<Context> {
  return (handler) =>
    async function (...args) {
      const context = new Context(this.optsWithGlobals<GlobalOptions>());
      try {
        await handler(context, ...args);
      } finally {
        context.progress.clear();
      }
    };
}
