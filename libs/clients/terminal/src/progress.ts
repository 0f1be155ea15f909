import { printable, truncate } from '@capstan/text';

const QUIET_MS = 2000;

const canRewrite = (): boolean => process.stderr.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';

/** Progress on standard error: one line that rewrites itself in a terminal, and an occasional line in a log. */
export class Progress {
  private shown = '';
  private shownAt = 0;

  constructor(private readonly isEnabled: boolean) {}

  update(message: string): void {
    if (!this.isEnabled || message === this.shown) return;
    const withoutCounts = (text: string): string => text.replace(/\d+/g, '');
    if (canRewrite())
      process.stderr.write(`\r\x1b[K${truncate(printable(message), (process.stderr.columns || 80) - 2)}…`);
    else if (withoutCounts(message) === withoutCounts(this.shown) && Date.now() - this.shownAt < QUIET_MS) return;
    else process.stderr.write(`${printable(message)}…\n`);
    [this.shown, this.shownAt] = [message, Date.now()];
  }

  /** Prints a permanent line on standard error, even with `--json`. */
  say(message: string): void {
    this.clear();
    process.stderr.write(`${printable(message)}\n`);
  }

  clear(): void {
    if (this.shown && canRewrite()) process.stderr.write('\r\x1b[K');
    this.shown = '';
  }
}
