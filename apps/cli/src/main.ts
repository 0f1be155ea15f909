import { createProgram } from './program.js';
import { reportFailure } from './failure.js';

// `capstan list | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

createProgram().parseAsync().catch(reportFailure);
