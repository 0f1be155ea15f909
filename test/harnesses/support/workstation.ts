import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { git, makeFolder, writeFiles, type Files } from '../../support/files.js';
import { CLI, descendantsOf, launch } from '../../support/processes.js';
import type { Stack } from '../../support/stack.js';
import { checkIsolated, makeEtc, withEtc } from './isolation.js';
import type { ToolCall } from './model-apis.js';
import { startModel } from './model.js';
import { codexFile, PROGRAMS, type HarnessId, type Launch } from './programs.js';

interface RunOptions {
  /** The folder to start in, relative to the project. */
  folder?: string;
  env?: Record<string, string>;
}

export interface SessionOptions extends RunOptions {
  /** What the user types. The conversation's marker follows it. */
  prompt?: string;
  args?: string[];
  isTrusted?: boolean;
  /** Goes on with the project's last conversation. */
  isResumed?: boolean;
  /** Is given the scripted model's address before the harness starts, and may name another way to it. */
  route?: (modelUrl: string) => Promise<Partial<Launch>>;
  /** A shell command that runs first, as a login script would. */
  login?: string;
}

function killIfRunning(pid: number) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It ended with its parent.
  }
}

/** A developer's machine: a scratch home, /etc and project, and an environment with nothing of this one's. */
export function workstation(stack: Stack, token: string, files: Files = {}) {
  const [home, project, bin, etc] = [makeFolder(), makeFolder(files), makeFolder(), makeEtc()];
  git(project, 'init', '--quiet');
  symlinkSync(CLI, join(bin, 'capstan'));
  symlinkSync(process.execPath, join(bin, 'node'));
  symlinkSync(codexFile('codex-path/rg'), join(bin, 'rg'));
  const env = {
    PATH: `${bin}:/usr/bin:/bin`,
    HOME: home,
    TMPDIR: makeFolder(),
    SHELL: '/bin/bash',
    TERM: 'dumb',
    LANG: 'C.UTF-8',
    CAPSTAN_URL: stack.host.url,
    CAPSTAN_TOKEN: token,
  };

  function run(words: string[], { folder = '', env: more }: RunOptions = {}) {
    checkIsolated();
    const [cwd, [command, ...args]] = [join(project, folder), [...withEtc(etc), ...words]];
    return launch(command!, args, { cwd, env: { ...env, PWD: cwd, ...more } });
  }

  /** Starts a harness with one prompt, whose model the test then plays. */
  async function start(
    id: HarnessId,
    { prompt = '', args = [], isTrusted = true, isResumed, route, login, ...options }: SessionOptions = {},
  ) {
    let hasEnded = false;
    const output = () => child.output.stdout + child.output.stderr;
    const model = await startModel(() => {
      if (hasEnded) throw new Error(`${id} has ended:\n${output()}`);
    });
    const [program, main] = [PROGRAMS[id], model.open()];
    const given = { modelUrl: model.url, project, isTrusted, isResumed, ...(await route?.(model.url)) };
    const settings = Object.entries(program.homeFiles?.(given) ?? {});
    for (const [path, text] of settings) {
      const had = existsSync(join(home, path)) ? readFileSync(join(home, path), 'utf8') : undefined;
      if (had === undefined) writeFiles(home, { [path]: text });
      // The hook's fallback may be there already.
      else if (path.endsWith('settings.json'))
        writeFiles(home, { [path]: JSON.stringify({ ...JSON.parse(String(text)), ...JSON.parse(had) }) });
    }
    const shell = login === undefined ? [] : ['sh', '-c', `${login} && exec "$@"`, 'sh'];
    const child = run(
      [...shell, ...program.command(), ...program.args(`${prompt} ${main.marker}`.trim(), given), ...args],
      {
        ...options,
        env: { ...program.env(given), ...options.env },
      },
    );
    const ended = child.ended.finally(() => {
      hasEnded = true;
      model.close();
    });
    return {
      main,
      output,
      ended,
      call: (call: ToolCall) => main.call(call),
      /** A further conversation, for a subagent. */
      open: () => model.open(),
      /** All that the harness has sent to the model. */
      seen: () => model.requests.join('\n'),
      /** Ends the harness, at whatever point it is. */
      stop() {
        // Its own children would keep the pipes open.
        if (!hasEnded) for (const pid of [child.pid, ...descendantsOf(child.pid)]) killIfRunning(pid);
        return ended;
      },
    };
  }

  return {
    home,
    project,
    /** What stands for `/` on this machine, as far as /etc goes. */
    root: dirname(etc),
    env,
    run,
    start,
    path: (path: string) => join(project, path),
    has: (path: string) => existsSync(join(project, path)),
    read: (path: string) => readFileSync(join(project, path), 'utf8'),
    async capstan(...args: string[]) {
      const { code, stdout, stderr } = await run(['capstan', ...args, '--json']).ended;
      return { code, stderr, ...JSON.parse(stdout) };
    },
  };
}

export type Workstation = ReturnType<typeof workstation>;
export type Session = Awaited<ReturnType<Workstation['start']>>;
