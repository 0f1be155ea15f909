import type { Settings } from '@capstan/settings';
import pino, { type Logger } from 'pino';
import { currentTraceparent, traceIdOf } from './tracing.js';

export type { Logger };

/** JSON lines on standard error, or in a file, each with the trace it belongs to. */
export function createLogger(level: Settings['logLevel'], file?: string): Logger {
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      mixin: () => ({ traceId: traceIdOf(currentTraceparent()) }),
    },
    pino.destination({ dest: file ?? process.stderr.fd, mkdir: true, sync: true, mode: 0o600 }),
  );
}
