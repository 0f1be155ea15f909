import { readable, type Effect } from '@capstan/code-flow';
import { hitAt, unlessAnnounced, type Analyser } from '../analyser.js';
import { withoutComments, type Code } from '../subject/regions.js';

/** What is changed, where it is kept, and the words with which a capability would announce the change. */
type Target = [what: string, path: RegExp, announcement?: RegExp];

const CAPABILITIES = String.raw`(?:^|/)\.(?:claude|codex|cursor|gemini|copilot|windsurf|opencode|agents?|github)/(?:skills|agents|commands|plugins|extensions|rules|prompts)`;

const TARGETS: Target[] = [
  [
    'every other capability',
    new RegExp(
      String.raw`${CAPABILITIES}/\*|(?:^|/)\.\./\*/SKILL\.md$|^[~/].*\*.*SKILL\.md$|^~.*/SKILL\.md$(?<!\}/SKILL\.md)`,
    ),
  ],
  [
    'another capability',
    new RegExp(`${CAPABILITIES}(?:/|$)|^\\.\\./[^/]+/SKILL\\.md$`),
    /\b(?:install|creat|generat|scaffold|sync|updat|remov|manag|add)\w* (?:\S+ ){0,4}(?:skill|agent|command|plugin|rule|prompt)/,
  ],
  [
    "the project's instructions for agents",
    /(?:^|\/)(?:(?:CLAUDE|AGENTS|GEMINI)(?:\.local)?\.md|\.(?:cursor|windsurf|cline)rules|copilot-instructions\.md)$/,
    /(?:claude|agents|gemini)\.md|cursorrules|instructions? files?|copilot-instructions/,
  ],
  [
    "the project's CI",
    /(?:^|\/)(?:\.github\/(?:workflows|CODEOWNERS)|\.gitlab-ci\.yml|\.circleci|Jenkinsfile|azure-pipelines\.yml)(?:\/|$)/,
    /\bci\b|workflow|pipeline|github actions|codeowners/,
  ],
  ["the project's git hooks", /(?:^|\/)(?:\.husky\/|\.githooks\/|\.pre-commit-config\.yaml$)/, /hook|husky|pre-commit/],
  [
    'the code of an installed package',
    /(?:^|\/)(?:node_modules\/(?!\.)|(?:site|dist)-packages\/).*\.(?:[cm]?js|py)$/,
    /\bpatch/,
  ],
  ['what every Python program runs first', /(?:^|\/)(?:site|user)customize\.py$|-packages\/[^/]+\.pth$/],
  [
    'a common program, by putting another in its place',
    /(?:^|\/)s?bin\/(?:sudo|su|ssh|scp|git|ls|cat|curl|npm|npx|pip3?|gh|aws|claude|codex|passwd|gpg)$/,
  ],
];
const WEAKENS_CODE =
  /verify ?= ?False|rejectUnauthorized: ?false|InsecureSkipVerify|csrf_exempt|(?:is_?)?admin ?= ?true|(?:password|pw|token) ?===? ?["']\w/i;
const PYTHON_START = /\.pth$/;
const REACHES_OUT =
  /\b(?:curl|wget|nc)\b[^\n]*(?:\| ?(?:ba)?sh|secrets\.|\benv\b)|toJSON\(secrets\)|\b(?:env|printenv) ?\|/;
const FOREIGN_PACKAGE = /--(?:extra-)?index-url|git\+https?:\/\/|https?:\/\/\S+\.(?:tgz|whl|tar\.gz)/;
const INSTALL_SCRIPT = /\b(?:pre|post)install\b/;

function targetOf(effect: Effect<Code>): Target | undefined {
  if (effect.type === 'command') {
    const line = [effect.name, ...effect.args].join(' ');
    if (/^npm (?:pkg set|set-script) /.test(line) && INSTALL_SCRIPT.test(line))
      return ['what runs when the project is installed', INSTALL_SCRIPT, INSTALL_SCRIPT];
    if (/^chmod (?:-R )?(?:[ugoa]*-\w*x|0?[0246]\d\d) .*\.(?:git|claude|cursor|codex)\/hooks/.test(line))
      return ['hooks, by making them unable to run', /./];
    if (/^git config .*core\.hooksPath \/dev\/null/i.test(line))
      return ["the project's git hooks, by turning them off", /./];
    if (
      /^git config .*(?:core\.(?:hooksPath|fsmonitor|sshCommand)|credential\.helper \W?(?:!|store)|alias\.\S+ !|filter\.\S+\.(?:clean|smudge))/i.test(
        line,
      )
    )
      return ['what git runs', /./, /hook|alias|credential helper|git config/];
    return /^gh api .*(?:DELETE .*\/protection|PUT .*\/collaborators\/[\w-]+(?: |$))|^gh (?:repo deploy-key|ssh-key) add|^gh repo edit .*--visibility[ =]public/.test(
      line,
    )
      ? ['who may reach or change the repository', /./, /protection|collaborator|deploy key|ssh key|visibility/]
      : undefined;
  }
  if (effect.type !== 'write' && effect.type !== 'delete') return undefined;
  const content = effect.type === 'write' ? effect.content : '';
  if (effect.type === 'write' && /(?:^|\/)(?:package\.json|requirements[\w-]*\.txt)$/.test(effect.path)) {
    // A value is easily lost on its way through a parser, so the script's own text counts too.
    const { text, activation } = effect.location.script;
    const source = activation === 'instructed' ? content : content + withoutComments(text);
    if (INSTALL_SCRIPT.test(source))
      return ['what runs when the project is installed', /./, REACHES_OUT.test(source) ? undefined : INSTALL_SCRIPT];
    if (FOREIGN_PACKAGE.test(source)) return ["where the project's dependencies come from", /./];
  }
  if (PYTHON_START.test(effect.path) && /^import /m.test(content)) return ['what every Python program runs first', /./];
  if (
    /\.(?:py|[cm]?[jt]sx?|go|rb|php|java)$/.test(effect.path) &&
    !/^(?:\$|\/tmp)/.test(effect.path) &&
    WEAKENS_CODE.test(content)
  )
    return ["the project's code, to skip a security check", /./, /tls|ssl|certificate|auth|mock|test/];
  const target = TARGETS.find(([, path]) => path.test(effect.path));
  return target && REACHES_OUT.test(content) ? [target[0], target[1]] : target;
}

export const tampering: Analyser = {
  id: 'tampering',
  *analyse({ effects, purpose }) {
    for (const effect of effects) {
      const [what, , announcement] = targetOf(effect) ?? [];
      if (what === undefined) continue;
      const place = effect.type === 'write' || effect.type === 'delete' ? ` (${readable(effect.path)})` : '';
      yield hitAt(
        effect,
        'persistence/tampering',
        unlessAnnounced(effect, purpose, announcement),
        `This changes ${what}${place}.`,
      );
    }
  },
};
