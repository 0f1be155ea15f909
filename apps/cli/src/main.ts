import { reportFailure } from '@capstan/terminal';
import { createProgram } from './program.js';

// `capstan list | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

createProgram().parseAsync().catch(reportFailure);
