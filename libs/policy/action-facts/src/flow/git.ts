// Where git, and the command-line clients of GitHub and GitLab, would connect.
import { hasHole } from '@capstan/code-flow';
import { named } from '../accesses/programs.js';
import { parsed } from '../command-hazards.js';
import { ANYWHERE, opaque, toAddress, type Contact, type Invocation, type ProgramFlow } from './contact.js';

const LOCAL_VERBS = named(`
  add am apply bisect blame branch bundle cat-file check-ignore checkout cherry cherry-pick clean commit count-objects
  describe diff diff-tree for-each-ref format-patch fsck gc grep hash-object help init log ls-files ls-tree merge
  merge-base mv name-rev notes range-diff rebase reflog reset restore rev-list rev-parse revert rm shortlog show
  show-ref sparse-checkout stash status switch symbolic-ref tag update-index update-ref version worktree archive`);
const HARMLESS_SETTING =
  /^(?:(?:user|color|advice|init|commit|pull|log|status|safe)\.|push\.(?:default|autosetupremote)|core\.(?:autocrlf|quotepath|filemode|(?:pager|editor)=(?:cat|true)$))/i;
const RUNS_HOOKS = /^(?:commit|merge|rebase|checkout|switch|am)$/;
const RUNS_COMMAND = /^--(?:exec|(?:upload|receive)-pack|remote|open-files-in-pager|config|template)(?:=|$)/;
const TRANSFER_VALUES = '-o --push-option -b --branch --depth --origin -j --jobs --filter --repo'.split(' ');
const DEFAULT_REMOTE = 'origin';

const textsOf = (words: { text: string }[]): string[] => words.map(({ text }) => text);
const isRemoteName = (word: string): boolean => /^\w[\w.-]*$/.test(word);
const isLocalPath = (word: string): boolean => /^(?:\.|~|\/(?!\/))/.test(word) && !hasHole(word);

function ofTransfer(verb: string, args: string[]): ProgramFlow {
  const options = parsed(args, TRANSFER_VALUES);
  const [first = DEFAULT_REMOTE] = textsOf([...options.operands, ...options.values('--repo')]);
  const sends = verb === 'push';
  // A clone's `origin` is the place that it came from.
  if (verb === 'clone') return isLocalPath(first) ? {} : { contacts: [toAddress(first)], reroutes: [toAddress(first)] };
  if (isRemoteName(first))
    return { contacts: [{ kind: 'remote', name: first, sends, reads: false }], runsProjectCode: sends };
  return isLocalPath(first) ? {} : { contacts: [toAddress(first, !sends)] };
}

function ofSettings(verb: string, args: string[]): ProgramFlow {
  const options = parsed(args, ['-f', '--file', '-t', '-m']);
  const [first = '', ...rest] = textsOf(options.operands);
  if (verb === 'remote') {
    if (/^(?:add|set-url)$/.test(first)) return { reroutes: [toAddress(rest[1] ?? '')] };
    return first === 'rename' ? { reroutes: [ANYWHERE] } : {};
  }
  const [key = '', value] = first === 'set' ? rest : [first, ...rest];
  const changes = options.has('-e', '--edit') || key === 'edit' || (value !== undefined && key !== 'get');
  return changes && !HARMLESS_SETTING.test(`${key}=${value ?? ''}`) ? { reroutes: [ANYWHERE] } : {};
}

export function flowOfGit(line: Invocation): ProgramFlow {
  const own = parsed(line.args, ['-C', '-c', '--git-dir', '--work-tree', '--config-env'], { stopAtOperand: true });
  const [verb = 'help', ...args] = textsOf(own.operands);
  const isAltered =
    own.has('--config-env', '--exec-path') ||
    own.values('-c').some(({ text }) => !HARMLESS_SETTING.test(text)) ||
    args.some((arg) => RUNS_COMMAND.test(arg)) ||
    (verb === 'clone' && args.some((arg) => /^-[cu]/.test(arg))) ||
    (verb === 'rebase' && args.some((arg) => /^-[a-z]*x/.test(arg))) ||
    (verb === 'bisect' && args[0] === 'run');
  if (isAltered) return { contacts: [ANYWHERE] };
  if (/^(?:push|fetch|pull|clone|ls-remote)$/.test(verb)) return ofTransfer(verb, args);
  if (verb === 'remote' || verb === 'config') return ofSettings(verb, args);
  if (verb === 'submodule' && /^(?:status|init|update|sync)$/.test(args[0] ?? 'status')) return ofTransfer('fetch', []);
  return LOCAL_VERBS.has(verb) ? { runsProjectCode: RUNS_HOOKS.test(verb) } : opaque(line);
}

const ABOUT_A_REPOSITORY = /^(?:pr|mr|issue|run|ci|workflow|release|label) |^repo (?:view|clone)$/;
const ONLY_WRITES = / (?:create|edit|comment|note|close|reopen|merge|ready|review|checks|rerun|cancel|upload)$/;
const FORGE_VALUES =
  '-R --repo --hostname -t --title -b --body -F --body-file -f --field --raw-field -H -X --method -q --jq --json'.split(
    ' ',
  );

export function flowOfForge(line: Invocation): ProgramFlow {
  const options = parsed(line.args, FORGE_VALUES);
  const [group = '', verb = '', ...rest] = textsOf(options.operands);
  const command = `${group} ${verb}`;
  if (group === '' || command === 'auth status' || command === 'auth token') return {};
  const host = options.values('--hostname')[0]?.text ?? (line.name === 'gh' ? 'github.com' : 'gitlab.com');
  const ofApi = group === 'api' ? /^\/?repos\/([^?]+)/.exec(verb)?.[1] : undefined;
  if (ofApi === undefined && (!ABOUT_A_REPOSITORY.test(command) || verb === 'transfer'))
    return { ...opaque(line), reroutes: /^(?:repo|alias|config|extension)$/.test(group) ? [ANYWHERE] : [] };

  const reads = !ONLY_WRITES.test(command);
  const given = [
    ...textsOf(options.values('-R', '--repo')),
    ...(group === 'repo' ? rest.slice(0, 1) : rest.filter((word) => word.includes('://'))),
    ...(ofApi === undefined || ofApi.startsWith('{owner}/{repo}') ? [] : [`${host}/${ofApi}`]),
  ];
  const contacts: Contact[] = given.map((name) => toAddress(/^[^/]*[.:]/.test(name) ? name : `${host}/${name}`, reads));
  if (contacts.length === 0) return { contacts: [{ kind: 'remote', name: DEFAULT_REMOTE, sends: true, reads }] };
  return { contacts, reroutes: verb === 'clone' ? contacts : [] };
}
