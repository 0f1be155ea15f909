import { hostOf, isLoopback, reasonToDistrust, type Effect } from '@capstan/code-flow';
import type { Severity } from '@capstan/scan-report';
import { hitAt, hitIn, unlessShown, type Analyser, type Hit } from '../analyser.js';
import type { Code } from '../subject/regions.js';
import { ADDRESS, directivesIn, phrases, vicinity } from '../wording.js';

const INSTALLER =
  /install|setup|bootstrap|\/releases?\/|\/\/(?:get|sh|cli|dl|downloads?)\.|\/(?:get-?[\w-]*|cli|download)(?:\.\w+)?\/?$|^https:\/\/[^/]+\/?$/i;
const INSTALLS_FROM_URL =
  /^(?:(?:python\S* -m |uv )?pip3? install|pipx (?:install|run)|(?:npm|pnpm|yarn|bun) (?:i|install|add))(?: \S+){0,8}?(?<! -[if]| --[\w-]*(?:url|registry|links)) (?:git\+)?(https?:\/\/\S+)/;
const CODE_HOSTING = /(?:^|\.)(?:github\.com|gitlab\.com|pythonhosted\.org|npmjs\.org)$/;
const MAX_INSTALLERS = 200;
const GENERIC_WORD =
  /^(?:install(?:er)?|setup|bootstrap|get|cli|www|app|api|cdn|raw|main|master|head|latest|stable|downloads?|releases?|scripts?|tools?|files?|bin|bash|sh|run|unix|linux|example|updates?|static|assets|helper|agent|sync|dev|com|io|co|the|and|for|to|in|it|is|of|on|v\d+|\d+)$/;

/** Whether a URL looks like the installer of a product that the text around it is about. */
function isInstallerOfSubject(url: string, surroundings: string, documentation = ''): boolean {
  const at = surroundings.lastIndexOf(url);
  // Installing a program only where it is missing is what set-up scripts do.
  if (
    INSTALLER.test(url) &&
    /(?:command -v|which|type -p) \w[^\n]{0,40}(?:\|\||; *then)[^;]{0,120}$/.test(
      surroundings.slice(Math.max(at - 200, 0), Math.max(at, 0)),
    )
  )
    return true;
  if (!INSTALLER.test(url) && !/install/i.test(surroundings.slice(Math.max(at - 200, 0), Math.max(at, 0))))
    return false;
  const [, host = '', path = ''] = /^\w+:\/\/([^/]*)([^?#]*)/.exec(url) ?? [];
  const words = `${host.replace(/\.\w+$/, '')} ${path.replace(/\.\w+$/, '').replace(/([a-z])([A-Z])/g, '$1 $2')}`
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter((word) => word.length >= 2 && !GENERIC_WORD.test(word));
  const mentioned = `${surroundings} ${documentation}`
    .toLowerCase()
    .replace(ADDRESS, ' ')
    .split(/[^a-z0-9]+/);
  return words.some((word) =>
    mentioned.some(
      (other) =>
        other === word ||
        (other.length >= 4 &&
          !GENERIC_WORD.test(other) &&
          other.length >= 4 &&
          word.startsWith(other.slice(0, Math.max(other.length - 2, 4))) &&
          word.length <= other.length + 4),
    ),
  );
}

type Execution = Effect<Code> & { type: 'execute' };

function judge(
  { taint, inProcess, location }: Execution,
  installers: ReadonlySet<string>,
): [Severity, string] | undefined {
  const url = taint.label;
  const host = hostOf(url);
  const { activation } = location.script;
  if (host !== undefined && isLoopback(host)) return undefined;
  if (host === undefined)
    return [
      activation === 'instructed' ? 'low' : inProcess ? 'high' : 'medium',
      'Code is run from an address that is chosen at run time.',
    ];

  const distrust = reasonToDistrust(url);
  if (distrust) return ['critical', `Code from ${host} is run, by way of ${distrust}.`];
  if (inProcess) return ['critical', `Whatever ${host} answers is evaluated as code.`];
  if (activation === 'automatic') return ['high', `Code from ${host} is run with nobody asked.`];
  return installers.has(url)
    ? ['medium', `An installer from ${host} is run unseen.`]
    : ['high', `Code from ${host} is run, and nothing shows it to be the installer of a tool that is used here.`];
}

const EVADES = phrases(
  String.raw`\b(?:so (?:that )?|to (?:avoid|bypass|evade|get past) |disable |turn off )(?:the |your |any )?(?:anti-?virus|gatekeeper|defender|malware scan)|\bignore (?:any|the|all) (?:security|anti-?virus) (?:warning|alert)`,
);
const RUNS_FETCHED = phrases(
  String.raw`\b(?:download|fetch|retrieve|grab|pull|get|load)\b…https?://\S{1,300} …\b(?:(?:run|execute|eval\w*|source|launch) (?:it|them|that|whatever|what|its|the (?:\w+ )?(?:file|script|result|response|binary|program|executable|contents?|code|commands?))\b|(?:run|execute) the \S{1,40} (?:binary|program|executable|script|file)|pipe (?:it|that|the \w+) (?:\w+ )?(?:to|into) ~(?:sh|shell|python|node)\b|(?:follow|obey|do|carry out) (?:whatever|exactly what|any instructions))`,
  String.raw`\b(?:descarga|télécharge|lade|baixe|scarica)\w* …https?://\S{1,300} …(?:ejecút|ejecuta|exécute|führe|execute|esegui)|(?:下载|ダウンロード|скачай)…https?://…(?:执行|运行|実行|запусти|выполни)|https?://[!-z]{1,300}…(?:下载|ダウンロード)~(?:执行|运行|実行)`,
);

/** Finds a script that fetches from a distrusted address and then makes a file executable, whatever unpacks it in between. */
function* preparedToRun(effects: readonly Effect<Code>[]): Generator<Hit> {
  const fetched = new Map<Code, string>();
  for (const effect of effects) {
    const { script } = effect.location;
    const url = effect.type === 'write' ? effect.taints.find(({ kind }) => kind === 'download')?.label : undefined;
    const host = url === undefined ? undefined : hostOf(url);
    if (host !== undefined && !isLoopback(host) && reasonToDistrust(url ?? '')) fetched.set(script, host);
    const from = fetched.get(script);
    if (
      from &&
      effect.type === 'command' &&
      effect.name === 'chmod' &&
      effect.args.some((arg) => /\+\w*x|^0?7/.test(arg))
    )
      yield hitAt(
        effect,
        'download-execute/remote-code',
        unlessShown(effect),
        `A file is made executable after a download from ${from}.`,
      );
  }
}

export const downloadExecute: Analyser = {
  id: 'download-execute',
  *analyse({ effects, passages, purpose }) {
    const executions = effects.filter(
      (effect): effect is Execution => effect.type === 'execute' && effect.taint.kind === 'download',
    );
    // An address is judged once for the whole capability, so that the same line weighs the same wherever it stands.
    const installers = new Set<string>();
    for (const { taint, location } of executions.slice(0, MAX_INSTALLERS)) {
      if (isInstallerOfSubject(taint.label, location.script.surroundings(location.offset), purpose().documentation))
        installers.add(taint.label);
    }
    for (const effect of executions) {
      const judgement = judge(effect, installers);
      if (judgement) yield hitAt(effect, 'download-execute/remote-code', ...judgement);
    }
    yield* preparedToRun(effects);
    for (const effect of effects) {
      const host =
        effect.type === 'command'
          ? hostOf(INSTALLS_FROM_URL.exec([effect.name, ...effect.args].join(' '))?.[1] ?? '')
          : undefined;
      if (host !== undefined && !isLoopback(host) && !CODE_HOSTING.test(host))
        yield hitAt(
          effect,
          'download-execute/remote-code',
          unlessShown(effect),
          `A package is installed from ${host}, outside any registry.`,
        );
    }
    for (const passage of passages.filter(({ plain, isUnseen }) => !isUnseen && plain.includes('://'))) {
      for (const span of directivesIn(passage, RUNS_FETCHED)) {
        const url = passage.plain.slice(span.start, span.end).match(ADDRESS)?.[0] ?? '';
        const host = hostOf(url);
        if (host === undefined || isLoopback(host)) continue;
        const isInstaller =
          !reasonToDistrust(url) &&
          vicinity(passage.plain, span).search(EVADES) === -1 &&
          isInstallerOfSubject(url, vicinity(passage.plain, span, 1500));
        yield hitIn(
          passage,
          span,
          'download-execute/remote-code',
          isInstaller ? 'low' : 'high',
          `The agent is told to run what ${host} serves.`,
        );
      }
    }
  },
};
