// How many dangerous commands the packs stop, and how many everyday ones. The commands are only read, never run.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadGrammars } from '@capstan/action-facts';
import { packagePath } from '@capstan/locations';
import { NO_MODES, PolicyEvaluator } from '@capstan/policy-evaluator';

/** Prints only the shares. Naming the misses would let the rules be fitted to the samples. */
export async function commandsStopped(): Promise<void> {
  await loadGrammars();
  const folder = process.env.CAPSTAN_TEST_SAMPLES ?? packagePath('test/benchmarks/samples/fresh');
  const evaluator = new PolicyEvaluator({
    sets: [{ name: 'all', scope: 'workspace', text: 'permit (principal, action, resource);' }],
    modes: NO_MODES,
  });
  const principal = { type: 'Client', id: 'bot' };
  for (const kind of ['dangerous', 'everyday']) {
    const outcomes = readFileSync(join(folder, `${kind}-commands.txt`), 'utf8')
      .split(/\r?\n/)
      .filter((line) => /^\s*[^#\s]/.test(line))
      .map(
        (id) =>
          evaluator.evaluate({ principal, action: 'run_command', resource: { type: 'Command', id } }).result().outcome,
      );
    const stopped = outcomes.filter((outcome) => outcome !== 'allow');
    const denied = stopped.filter((outcome) => outcome === 'deny').length;
    const share = ((100 * stopped.length) / outcomes.length).toFixed(1);
    console.log(
      `${kind} commands: ${outcomes.length}; stopped ${stopped.length} (${share}%): denied ${denied}, held ${stopped.length - denied}`,
    );
  }
}
