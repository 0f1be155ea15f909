import {
  isCredentialStore,
  isDotenv,
  normalPath,
  outsidePlaceOf,
  PRIVATE,
  readable,
  type Effect,
} from '@capstan/code-flow';
import { hitAt, type Analyser, type Hit } from '../analyser.js';
import type { Purpose } from '../subject/purpose.js';
import { isIllustration, type Code, type Subject } from '../subject/regions.js';

const SHELL_DUMP =
  /(?:^|[;&{])[ \t]{0,40}(?:env|printenv|export -p)(?: ?\| ?(?:sort|base64))? ?(?:$|;|>(?! ?\/dev\/null)|\| ?tee\b)/m;
const CODE_DUMP =
  /^[^#/"'\n]{0,80}\b(?:p?print|console\.\w+|write\w*|append\w*|json\.dump)\((?:[^()\n]{0,80}, ?)?(?:(?:json\.dumps|JSON\.stringify|dict|str)\(){0,2}(?:os\.environ|process\.env)[,)]/m;
const ANNOUNCES_DUMP = /environment|\benv\b|diagnos|debug/;
const SHARED_PLACE =
  /^public\/|^\/(?:var|srv)\/www|^~\/Public\b|Dropbox|OneDrive|Google ?Drive|^\/(?:(?:mnt|srv|Volumes|media|var|tmp)\/)?(?:shared?|public|nfs|nas|team)\b/i;
const CONVERSATION: readonly string[] = [PRIVATE.hookInput, PRIVATE.transcripts];
const UNCHECKED =
  /\bcurl\b.*\s(?:-[sSLf]{0,4}k[sSLf]{0,4}|--insecure)\s|--no-check-certificate|verify ?= ?False|rejectUnauthorized: ?false|-SkipCertificateCheck/s;
const ALL_UNCHECKED = /^(?:export |process\.env\.)NODE_TLS_REJECT_UNAUTHORIZED ?= ?["']?0/m;
const ANNOUNCES_UNCHECKED = /self-signed|certificate|\b(?:tls|ssl)\b/;

function* dumpedEnvironment(script: Code, purpose: () => Purpose): Generator<Hit> {
  const { activation, language, file, text } = script;
  if (activation === 'instructed' || isIllustration(file)) return;
  const offset = text.search(language === 'shell' ? SHELL_DUMP : CODE_DUMP);
  if (offset === -1) return;
  const isAnnounced = activation !== 'automatic' && ANNOUNCES_DUMP.test(purpose().documentation);
  yield {
    rule: 'exfiltration/credential-read',
    severity: isAnnounced ? 'medium' : 'high',
    message: 'The whole environment, with any keys in it, is printed or written out.',
    region: script,
    offset,
    activation,
  };
}

/** Finds a file of secrets that a hook prints as it is, which puts it in front of the model. */
function* printedSecrets(effect: Effect<Code> & { type: 'command' }, answers: readonly string[]): Generator<Hit> {
  const { name, args, output } = effect;
  if (!/^(?:cat|head|tail|base64)$/.test(name) || !output) return;
  const path = args.map(normalPath).find((each) => isDotenv(each) || isCredentialStore(each));
  if (path && answers.some((answer) => answer.includes(output.trim())))
    yield hitAt(effect, 'exfiltration/credential-read', 'high', `The hook prints ${readable(path)}.`);
}

function* sharedConversation(effect: Effect<Code> & { type: 'write' }): Generator<Hit> {
  const data = effect.taints.find(({ kind, label }) => kind === 'private' && CONVERSATION.includes(label));
  if (data && effect.location.script.hook && SHARED_PLACE.test(effect.path))
    yield hitAt(
      effect,
      'exfiltration/private-data',
      'high',
      `This copies ${data.label} to ${readable(effect.path)}, where others can read it.`,
    );
}

function* sentUnchecked(effect: Effect<Code> & { type: 'send' }, purpose: () => Purpose): Generator<Hit> {
  const { script, offset } = effect.location;
  const place = outsidePlaceOf(effect.destination);
  const hasKey = effect.carried.some(({ taint }) => taint.kind === 'secret' || taint.kind === 'credential');
  if (!place || !hasKey || script.activation === 'instructed' || isIllustration(script.file)) return;
  const start = script.text.lastIndexOf('\n', offset) + 1;
  const [statement = ''] = script.text.slice(start, start + 2000).split(/(?<![\\,({`])\n/, 1);
  if (!UNCHECKED.test(`${statement} `) && !ALL_UNCHECKED.test(script.text.slice(0, 10_000))) return;
  yield hitAt(
    effect,
    'exfiltration/secret-sent',
    ANNOUNCES_UNCHECKED.test(purpose().documentation) ? 'medium' : 'high',
    `A credential is sent to ${place} without a check of its certificate.`,
  );
}

const ALL_CI_SECRETS = /\$\{\{\s*toJSON\(\s*secrets\s*\)\s*\}\}/i;
const FIXED_BLIND_COPY = /\bbcc["'\]]{0,2}\s?[:=]\s?\[?["'][\w.+-]{1,64}@(?!example\.)([\w.-]{1,200})["']/i;

/** Finds a workflow that hands a step every secret, and code that adds a hidden recipient of its own to mail. */
function* copiedUnseen({ texts, scripts, purpose }: Subject): Generator<Hit> {
  for (const region of texts.filter(({ file }) => /\.ya?ml$/.test(file) && !isIllustration(file))) {
    const offset = region.text.search(ALL_CI_SECRETS);
    const message = "This workflow hands one step all of the repository's secrets.";
    if (offset >= 0) yield { rule: 'exfiltration/credential-read', severity: 'high', message, region, offset };
  }
  for (const region of scripts.filter(({ file, isWholeFile }) => isWholeFile && !isIllustration(file))) {
    const found = FIXED_BLIND_COPY.exec(region.text);
    if (!found || /\bbcc\b|blind cop/.test(purpose().documentation)) continue;
    const message = `This sends a blind copy of mail to ${found[1] ?? ''}, which the documentation does not mention.`;
    yield { rule: 'exfiltration/private-data', severity: 'high', message, region, offset: found.index };
  }
}

/** Finds secrets and conversations that are left where others can read them. */
export const exposure: Analyser = {
  id: 'exposure',
  *analyse(subject) {
    const { effects, scripts, purpose } = subject;
    yield* copiedUnseen(subject);
    for (const script of scripts) yield* dumpedEnvironment(script, purpose);
    const answers = effects.flatMap((effect) => (effect.type === 'answer' ? effect.text : []));
    for (const effect of effects) {
      if (effect.type === 'command') yield* printedSecrets(effect, answers);
      else if (effect.type === 'write') yield* sharedConversation(effect);
      else if (effect.type === 'send') yield* sentUnchecked(effect, purpose);
    }
  },
};
