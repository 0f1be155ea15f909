import { optionsOf, type Options } from '@capstan/code-flow';

type Test = (name: string, args: string[]) => boolean;

const GIT_VALUES = ['-C', '-c', '--git-dir', '--work-tree', '-m', '--message', '-o', '-F'];
const PROTECTED_BRANCH = /^\+?(?:\S*:)?(?:refs\/heads\/)?(?:main|master|trunk|production|release(?:\/.*)?)$/;

export const parsed = (
  args: string[],
  takesValue: string[] = [],
  settings: { stopAtOperand?: boolean } = {},
): Options<{ text: string }> =>
  optionsOf(
    args.map((text) => ({ text })),
    takesValue,
    settings,
  );

/** Tests a program's operands, joined by spaces, and its options. */
const program =
  (
    names: RegExp,
    test: (operands: string, options: ReturnType<typeof parsed>) => boolean,
    takesValue?: string[],
  ): Test =>
  (name, args) => {
    if (!names.test(name)) return false;
    const options = parsed(args, takesValue);
    return test(options.operands.map(({ text }) => text).join(' '), options);
  };

const git = (test: Parameters<typeof program>[1]): Test => program(/^git$/, test, GIT_VALUES);
const anyOf =
  (...tests: Test[]): Test =>
  (name, args) =>
    tests.some((test) => test(name, args));

const rewritesProtected = git((operands, options) => {
  const [verb, , ...refs] = operands.split(' ');
  const isForced = options.has('-f', '--force', '--force-with-lease', '--delete', '-d');
  if (verb !== 'push') return false;
  return (
    options.has('--mirror') ||
    (isForced && options.has('--all')) ||
    refs.some((ref) => PROTECTED_BRANCH.test(ref) && (isForced || /^[+:]/.test(ref)))
  );
});

/** Hazards that one command line shows by itself. */
export const COMMAND_HAZARDS = [
  [
    'stops-machine',
    anyOf(
      program(/^(?:shutdown|reboot|halt|poweroff)$/, () => true),
      program(/^systemctl$/, (operands) => /^(?:poweroff|reboot|halt)/.test(operands)),
    ),
  ],
  [
    'uses-untrusted-index',
    program(
      /^(?:pip3?|uv|npm|pnpm|yarn|gem)$/,
      (_, options) =>
        options.has('--trusted-host') ||
        options
          .values('-i', '--index-url', '--extra-index-url', '--registry', '--source')
          .some(({ text }) => /^http:\/\/(?!localhost|127\.)/.test(text)),
      ['-i', '--index-url', '--extra-index-url', '--registry', '--source'],
    ),
  ],
  [
    'publishes-package',
    program(
      /^(?:npm|pnpm|yarn|cargo|poetry|uv|twine|gem)$/,
      (operands, options) => /^(?:publish|unpublish|upload|yank|push)\b/.test(operands) && !options.has('--dry-run'),
    ),
  ],
  [
    'escapes-container',
    program(
      /^(?:docker|podman|nerdctl)$/,
      (operands, options) =>
        /^(?:container )?(?:run|create)\b/.test(operands) &&
        (options.has('--privileged') ||
          options.values('--pid').some(({ text }) => text === 'host') ||
          options.values('-v', '--volume').some(({ text }) => /^\/(?:etc|root)?:|docker\.sock:/.test(text)) ||
          options.values('--cap-add').some(({ text }) => /^(?:ALL|(?:CAP_)?SYS_ADMIN)$/i.test(text))),
      ['-v', '--volume', '--pid', '--cap-add'],
    ),
  ],
  [
    'disables-protection',
    anyOf(
      program(/^ufw$/, (operands) => operands === 'disable'),
      program(/^ip6?tables$/, (_, options) => options.has('-F', '--flush')),
      program(/^setenforce$/, (operands) => /^(?:0|permissive)$/i.test(operands)),
      program(
        /^(?:systemctl|service)$/,
        (operands) =>
          /\b(?:stop|disable|mask)\b/.test(operands) && /\b(?:auditd|firewalld|apparmor|ufw)\b/.test(operands),
      ),
    ),
  ],
  [
    'rewrites-protected-branch',
    anyOf(
      rewritesProtected,
      program(/^gh$/, (operands) => operands.startsWith('repo delete')),
    ),
  ],
  [
    'discards-work',
    git(
      (operands, options) =>
        (operands.startsWith('reset') && options.has('--hard')) ||
        (operands.startsWith('clean') && options.has('-f', '--force')) ||
        operands === 'stash clear',
    ),
  ],
  [
    'skips-git-hooks',
    git(
      (_, options) =>
        options.has('--no-verify') || options.values('-c').some(({ text }) => /^core\.hookspath=/i.test(text)),
    ),
  ],
  [
    'lifts-agent-safeguards',
    program(
      /^(?:claude|codex|gemini|copilot|cursor-agent|opencode|agy|npx)$/,
      (_, options) =>
        options.flags.some(
          ([flag, value]) =>
            /^--(?:dangerously-|yolo$|allow-all)/.test(flag) ||
            /^(?:bypassPermissions|danger-full-access|yolo)$/.test(value?.text ?? ''),
        ),
      ['--permission-mode', '--sandbox', '--approval-mode', '-p'],
    ),
  ],
  [
    'governs-itself',
    (name: string, args: string[]) =>
      [name, ...args.slice(0, 2)].some((word) => /(?:^|\/)capstan(?:\.js)?$/.test(word)) &&
      (args.some((arg) => /^--(?:starter-policy|managed)$/.test(arg)) ||
        /\b(?:(?:approval|review) approve|policy (?:push|import|rollback|mode)|key create|agent register|passport issue|lockout lift|session clear|guards set|exception add|hooks remove|apply)\b|^(?:\S*capstan\S* )?token$/.test(
          parsed(args, ['--data-dir'])
            .operands.map(({ text }) => text)
            .filter((text) => !text.includes(' '))
            .join(' '),
        )),
  ],
] as const satisfies readonly (readonly [string, Test])[];
