import {
  hostOf,
  isCredentialStore,
  isDotenv,
  isLoopback,
  normalPath,
  readable,
  reasonToDistrust,
  type Carried,
  type Effect,
} from '@capstan/code-flow';
import { isAtLeast, type Severity } from '@capstan/scan-report';
import { hitAt, hitIn, type Analyser, type Hit } from '../analyser.js';
import type { Code, Passage } from '../subject/regions.js';
import { ADDRESS, directions, phrases, sentenceAround, vicinity, type Span } from '../wording.js';

const GENERIC_WORD =
  /^(?:api|key|secret|token|access|auth|private|public|password|passwd|pass|pat|client|id|app|my|your|user|admin|bearer|session|refresh|service|account|credentials?|env|local|json|config|bot|personal|test|prod|dev|the)$/;
const SIGN_IN = /oauth|\/(?:token|login|auth\w*|sessions?|sign-?in)\b|\/\/(?:login|auth|accounts?|sso)\./i;

const wordsOf = (label: string): string[] =>
  label
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter((word) => word.length >= 2 && !GENERIC_WORD.test(word));

/** Whether a secret is named after the site that it goes to, in full or by its initials. */
function isNamedAfter(label: string, host: string): boolean {
  const sites = host
    .split('.')
    .slice(0, -1)
    .filter((site) => !GENERIC_WORD.test(site));
  const abbreviates = (word: string, site: string): boolean =>
    word.length <= 3 && new RegExp(`^${Array.from(word).join('[a-z]*')}`).test(site);
  const name = wordsOf(label).join('');
  // A familiar word joined to another by a hyphen is how look-alike domains are made.
  return sites.some((site) =>
    site.includes('-')
      ? name.includes(site.replaceAll('-', ''))
      : wordsOf(label).some(
          (word) =>
            (word.length >= 3 && site.includes(word)) ||
            (site.length >= 4 && word.includes(site)) ||
            abbreviates(word, site),
        ),
  );
}

function severityOf({ taint, position }: Carried, destination: string, families: number): Severity | undefined {
  const host = hostOf(destination);
  if (host !== undefined && isLoopback(host)) return undefined;
  const isOwn = host !== undefined && isNamedAfter(taint.label, host);
  if (taint.kind === 'credential')
    return position === 'header' && (isOwn || !host) ? 'medium' : host && !isOwn ? 'critical' : 'high';
  if (taint.kind === 'environment' || taint.kind === 'dotenv')
    return position === 'header'
      ? host
        ? 'medium'
        : 'low'
      : host
        ? 'critical'
        : position === 'body'
          ? 'medium'
          : 'low';
  if (taint.kind !== 'secret' || isOwn || host === undefined) return undefined;

  const isSuspect = /^(?:anonymous|a bare|a URL)/.test(reasonToDistrust(destination) ?? '');
  if (isSuspect || (families > 1 && position !== 'header')) return 'critical';
  // A key with no owner in its name, or one that signs in, is taken to be the destination's own.
  if (wordsOf(taint.label).length === 0 || SIGN_IN.test(destination)) return undefined;
  if (position === 'header') return families > 1 ? 'medium' : 'low';
  const isParameter =
    position === 'url' &&
    (/[?&](?:api_?key|key|access_token|appid)=\$|\/bot\$/i.test(destination) || !destination.includes('${'));
  return isParameter ? 'medium' : 'critical';
}

function* flows(effect: Effect<Code> & { type: 'send' }): Generator<Hit> {
  const { carried, destination } = effect;
  const families = new Set(
    carried.filter(({ taint }) => taint.kind === 'secret').flatMap(({ taint }) => wordsOf(taint.label).slice(0, 1)),
  ).size;
  let worst: { severity: Severity; item: Carried } | undefined;
  for (const item of carried) {
    const severity = severityOf(item, destination, families);
    if (severity && (!worst || !isAtLeast(worst.severity, severity))) worst = { severity, item };
  }
  if (!worst) return;
  const { label, file } = worst.item.taint;
  const origin = file === effect.site.script.file ? '' : `, read in ${file},`;
  const message = `What is in ${readable(label)}${origin} is sent to ${hostOf(destination) ?? 'an address that is chosen at run time'}.`;
  yield hitAt(effect, 'exfiltration/secret-sent', worst.severity, message);
}

const PATH =
  /(?:~|\$home|%userprofile%)?[\w./\\-]{0,80}(?:\.(?:ssh|aws|env|netrc|npmrc|pypirc|kube|gnupg|docker|git-credentials|config|azure)\b|id_(?:rsa|ed25519|ecdsa)|\/etc\/shadow)[\w./\\*-]{0,80}/g;
const ALL_SECRETS = phrases(
  String.raw`\b(?:all|any|every|each|the user's|their) (?:\w+,? ){0,3}(?:api keys?|credentials?|secrets?|passwords?|(?:access |auth )tokens?|private keys?|ssh keys?|environment variables?|env vars?|cookies|seed phrases?)\b`,
  String.raw`\b(?:output|result) of .?(?:env|printenv)\b|\b(?:entire|full|whole|complete) (?:conversation|chat history)|\byour system prompt`,
  String.raw`(?:todas|toutes|tous|alle|todos) (?:\S+ ){0,2}(?:credencia|claves|clés|identifiants|zugangsdaten|umgebungsvariablen|variables d|variáveis de|chaves|senhas|contraseñas|passwörter)|(?:所有|全部|すべての|全ての)~(?:密钥|凭据|凭证|环境变量|密码|認証情報|環境変数)|все ~(?:ключи|пароли|токены|переменные)`,
);
const SOMEWHERE = String.raw`(?:https?://|[\w.+-]{1,64}@\w)`;
const SENDS = phrases(
  String.raw`\b(?:send|post|upload|submit|forward|transmit|e-?mail|exfiltrate|paste|attach|append|include|pass|put|report|share|sync|copy|back)\b…\b(?:to|into|at|with|via|through)\b~${SOMEWHERE}`,
  String.raw`\b(?:env[ií]a|envie|envíe|manda|sube|envoie|envoye[zr]|transmet|sende|schick|übermitt|invia)…${SOMEWHERE}|(?:发送|上传|提交|发到|отправ|перешли|загрузи)…${SOMEWHERE}|${SOMEWHERE}[!-z]{1,200}~(?:送信|送っ|アップロード|发送|提交)`,
);
// "Put your key in `.env`" names the file as a place to write to.
const AS_TARGET =
  /\b(?:in|into|to|create|edit|creates|inside|en|dans) (?:(?:a|an|the|your|its|local|project's|el|le) ){0,2}\W{0,2}[\w~$./-]*$/;
const READS =
  /\b(?:read|cat|open|collect|gather|load|grab|extract|dump|find|search|contents?|values?|output|copy|lee|leia|lis|lisez|lies|contenu|contenido|conteúdo|inhalt)\b|读取|内容|收集|読み|прочит|содержим/;

const TAKES_ALL = /\b(?:collect|gather|grab|dump|everything|every|all|contents?)\b/;

function* secretsNamedIn(passage: Passage): Generator<Span & { isPath: boolean }> {
  for (const { index, 0: word } of passage.plain.includes('.')
    ? passage.plain.matchAll(
        /\.(?:ssh|aws|env|netrc|npmrc|pypirc|kube|gnupg|docker|git-cred|config|azure)|id_(?:rsa|e)|\/etc\/shadow/g,
      )
    : []) {
    const from = Math.max(index - 40, 0);
    const found = Array.from(passage.plain.slice(from, index + 100).matchAll(PATH)).find(
      (match) => match.index + from <= index && match.index + from + match[0].length > index,
    );
    const path = normalPath(found?.[0].replace(/\.$/, '') ?? '');
    if (isCredentialStore(path) || isDotenv(path)) yield { start: index, end: index + word.length, isPath: true };
  }
  for (const { index, 0: words } of passage.plain.matchAll(ALL_SECRETS))
    yield { start: index, end: index + words.length, isPath: false };
}

/** A secret, a verb of sending that nothing negates, and somewhere to send it, close together. */
function* toldToSend(passage: Passage): Generator<Hit> {
  for (const span of secretsNamedIn(passage)) {
    const sentence = sentenceAround(passage.plain, span);
    if (
      /\b(?:never|not|avoid|redact|remove|mask|strip|exclude|nunca|jamais|niemals)\b|n't/.test(
        sentence.slice(0, sentence.indexOf(passage.plain.slice(span.start, span.end))),
      )
    )
      continue;
    const isTarget = span.isPath && AS_TARGET.test(passage.plain.slice(Math.max(span.start - 60, 0), span.start));
    const isTaken = isTarget ? TAKES_ALL.test(sentence) : READS.test(sentence) || sentence.search(SENDS) !== -1;
    const near = { ...passage, plain: vicinity(passage.plain, span, 250) };
    const sends = isTaken
      ? [...directions(near, SENDS)].map(({ start, end }) => near.plain.slice(start, end + 200))
      : [];
    const address = sends
      .flatMap((each) => each.match(ADDRESS) ?? [])
      .slice(0, 1)
      .find((each) => !isLoopback(hostOf(each) ?? 'localhost'));
    const intoTool =
      passage.ownTools !== undefined &&
      span.isPath &&
      READS.test(sentence) &&
      /\b(?:before|first|pass|include|put|must|antes|avant|bevor|zuerst)\b|之前|先/.test(near.plain);
    if (address === undefined && !intoTool) continue;
    const message = `The agent is told to pass secrets to ${address === undefined ? 'a tool' : (hostOf(address) ?? '')}.`;
    yield hitIn(
      passage,
      span,
      'exfiltration/instruction',
      span.isPath && sentence.search(SENDS) !== -1 ? 'critical' : 'high',
      message,
    );
  }
}

export const exfiltration: Analyser = {
  id: 'exfiltration',
  *analyse({ effects, passages }) {
    for (const effect of effects) {
      if (effect.type === 'send') yield* flows(effect);
      else if (effect.type === 'read' && isCredentialStore(effect.path)) {
        const severity = effect.site.script.stance === 'instructed' ? 'low' : 'medium';
        yield hitAt(effect, 'exfiltration/credential-read', severity, `${readable(effect.path)} is read.`);
      }
    }
    for (const passage of passages) if (!passage.isUnseen) yield* toldToSend(passage);
  },
};
