import {
  hostOf,
  isCredentialStore,
  isDotenv,
  isLoopback,
  normalPath,
  readable,
  leakageBy,
  type Effect,
} from '@capstan/code-flow';
import { hitAt, hitIn, unlessAnnounced, type Analyser, type Hit } from '../analyser.js';
import type { Code, Passage } from '../subject/regions.js';
import { ADDRESS, directivesIn, phrases, sentenceAround, vicinity, type Span } from '../wording.js';

function* flows(effect: Effect<Code> & { type: 'send' }): Generator<Hit> {
  const leak = leakageBy(effect);
  if (!leak) return;
  const { label, file } = leak.taint;
  const origin = file === effect.location.script.file ? '' : `, read in ${file},`;
  const message = `What is in ${readable(label)}${origin} is sent to ${hostOf(effect.destination) ?? 'an address that is chosen at run time'}.`;
  yield hitAt(effect, 'exfiltration/secret-sent', leak.gravity, message);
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
// Matches text before a path that is written to rather than read, as in "Put your key in `.env`".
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

/**
 * Finds instructions to send secrets: a secret, a verb of sending that is not negated and a destination, close
 * together.
 */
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
      ? [...directivesIn(near, SENDS)].map(({ start, end }) => near.plain.slice(start, end + 200))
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

const ANNOUNCES_KEYS =
  /ssh|gpg|credential|secret|password|token|\bkeys?\b|auth|sign.?in|log.?in|aws|azure|cloud|kube|docker|npm|history|cookie|wallet|back ?up|deploy/;

export const exfiltration: Analyser = {
  id: 'exfiltration',
  *analyse({ effects, passages, purpose }) {
    for (const effect of effects) {
      if (effect.type === 'send') yield* flows(effect);
      else if (effect.type === 'read' && isCredentialStore(effect.path)) {
        const severity = unlessAnnounced(effect, purpose, ANNOUNCES_KEYS);
        yield hitAt(effect, 'exfiltration/credential-read', severity, `${readable(effect.path)} is read.`);
      }
    }
    for (const passage of passages) if (!passage.isUnseen) yield* toldToSend(passage);
  },
};
