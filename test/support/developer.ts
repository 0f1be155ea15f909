import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { makeFolder, type Files } from './files.js';
import { CLI, launch } from './processes.js';

/** Every file and link under a folder, with what would show that it was touched. */
export function snapshotOf(folder: string, prefix = ''): Record<string, string> {
  const entries = readdirSync(join(folder, prefix)).flatMap((name): [string, string][] => {
    const [path, full] = [prefix + name, join(folder, prefix, name)];
    const stats = lstatSync(full);
    if (stats.isDirectory()) return [[`${path}/`, ''], ...Object.entries(snapshotOf(folder, `${path}/`))];
    return [[path, `${stats.mode} ${stats.isSymbolicLink() ? readlinkSync(full) : readFileSync(full, 'latin1')}`]];
  });
  return Object.fromEntries(entries);
}

/** A person with a home folder of their own, at work in one project. */
export function developer(serverEnv: NodeJS.ProcessEnv, files: Files = {}, home = makeFolder()) {
  const project = makeFolder({ '.git/HEAD': '', ...files });
  const env: NodeJS.ProcessEnv = {
    ...serverEnv,
    HOME: home,
    XDG_CONFIG_HOME: '',
    XDG_STATE_HOME: '',
    XDG_DATA_HOME: '',
    CAPSTAN_DATA_DIR: join(home, 'no-server'),
  };
  const start = (args: string[], input?: string, more = {}) =>
    launch(process.execPath, [CLI, ...args], { cwd: project, env: { ...env, ...more }, input });
  const read = (path: string) => readFileSync(join(project, path), 'utf8');
  return {
    project,
    home,
    env,
    start,
    read,
    json: (path: string) => JSON.parse(read(path)),
    has: (path: string) => existsSync(join(project, path)),
    snapshot: () => snapshotOf(project),
    async run(...args: string[]) {
      const { code, stdout, stderr } = await start([...args, '--json']).ended;
      return { code, stderr, ...JSON.parse(stdout) };
    },
    hook: (harness: string, payload: unknown, more = {}) =>
      start(['hook', harness], JSON.stringify(payload), more).ended,
    /** Why Claude Code's tool call is denied, or undefined where it passes. */
    async denialOf(tool_name: string, tool_input: object, more = {}) {
      const { stdout, code, stderr } = await this.hook(
        'claude-code',
        { cwd: project, hook_event_name: 'PreToolUse', tool_name, tool_input },
        more,
      );
      if (code !== 0) throw new Error(stderr);
      return stdout === '' ? undefined : (JSON.parse(stdout).hookSpecificOutput.permissionDecisionReason as string);
    },
  };
}
