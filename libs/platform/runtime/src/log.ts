import { appendFileSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Settings } from '@capstan/settings';
import pino, { type Logger } from 'pino';
import { currentTraceparent, traceIdOf } from './tracing.js';

export type { Logger };

/** The file is opened for each line, so that it may be rotated or removed. A full disk costs the line and nothing else. */
function appendingTo(file: string): { write(line: string): void } {
  return {
    write(line) {
      try {
        mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
        appendFileSync(file, line, { mode: 0o600 });
      } catch {
        // There is nowhere left to say so.
      }
    },
  };
}

/** JSON lines on standard error, or in a file, each with the trace it belongs to. */
export function createLogger(level: Settings['logLevel'], file?: string): Logger {
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      mixin: () => ({ traceId: traceIdOf(currentTraceparent()) }),
    },
    file === undefined ? pino.destination({ dest: process.stderr.fd, sync: true }) : appendingTo(file),
  );
}
