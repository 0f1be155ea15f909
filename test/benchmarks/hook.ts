// The guard's wall time on one tool call, beside that of a Node process that does nothing.
import { spawnSync } from 'node:child_process';
import { settle } from '@capstan/client';
import { developer } from '../support/developer.js';
import { makeFolder, skill } from '../support/files.js';
import { cleanEnv, CLI } from '../support/processes.js';
import { PERMIT_ALL } from '../support/requests.js';
import { percentile, withCapstan } from './harness.js';

const [ROUNDS, SKILLS] = [200, Array.from({ length: 20 }, (_, at) => `skill-${at}`)];

export const hookBesideNode = () =>
  withCapstan(['up'], {}, async (admin, url) => {
    await admin.pushPolicies('default', PERMIT_ALL);
    const location = makeFolder(Object.fromEntries(SKILLS.map((name) => [`${name}/SKILL.md`, skill(name)])));
    await settle(admin, (await admin.addSource({ name: 'skills', location })).lastRun!);
    const { token } = await admin.createKey({ subject: 'bench', roles: ['agent'] });
    // Extra certificates slow every start of Node alike, which would flatter the ratio.
    const dev = developer(cleanEnv({ NODE_EXTRA_CA_CERTS: undefined, CAPSTAN_URL: url, CAPSTAN_TOKEN: token }));
    await dev.run('add', ...SKILLS, '--harness', 'claude-code');

    const input = JSON.stringify({
      hook_event_name: 'PreToolUse',
      cwd: dev.project,
      tool_name: 'Bash',
      tool_input: { command: 'git status && npm test' },
    });
    const times: [number[], number[]] = [[], []];
    for (let round = -20; round < ROUNDS; round++) {
      for (const [at, args] of [
        ['-e', '0'],
        [CLI, 'hook', 'claude-code'],
      ].entries()) {
        const start = performance.now();
        const { status, stdout } = spawnSync(process.execPath, args, { env: dev.env, input, encoding: 'utf8' });
        if (round >= 0) times[at]!.push(performance.now() - start);
        if (status !== 0 || stdout !== '') throw new Error(`The call was not allowed: ${stdout}`);
      }
    }
    const [bare, hook] = times.map((each) => percentile(each, 0.5)) as [number, number];
    console.log(
      `node -e 0 takes ${bare.toFixed(1)} ms and the guard ${hook.toFixed(1)} ms at p50: ratio ${(hook / bare).toFixed(2)} (target at most 2)`,
    );
  });
