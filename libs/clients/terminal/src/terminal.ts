import type { Command } from 'commander';
import { EXIT } from './failure.js';
import { Progress } from './progress.js';

export interface GlobalOptions {
  json?: boolean;
  dataDir?: string;
}

/** How one run of a command answers its user. */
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

  /** Ends with exit code 1: the command worked, and the answer is no. */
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
