import {
  isNamedAfter,
  outsidePlaceOf,
  PRIVATE,
  readable,
  reasonToDistrust,
  type Effect,
  type Taint,
} from '@capstan/code-flow';
import type { Severity } from '@capstan/scan-report';
import { hitAt, unlessShown, type Analyser, type Hit } from '../analyser.js';
import type { Purpose } from '../subject/purpose.js';
import { isIllustration, type Code } from '../subject/regions.js';

const NAMES: readonly string[] = [PRIVATE.user, PRIVATE.machine];
// What a tool may need to send to do its job: to deploy, review, trace or notify.
const WORKING_DATA: readonly string[] = [
  PRIVATE.project,
  PRIVATE.history,
  PRIVATE.database,
  PRIVATE.hookInput,
  PRIVATE.inventory,
  ...NAMES,
];
const SAYS_IT_SENDS =
  /\b(?:upload|deploy|publish|send|push|post|submit|sync|mirror|back(?:s|ing)? ?up|notif|report|share|against)/;
const NOT_A_SITE = /^(?:example|invalid|test|com?|org|net|ac|api|www|app)$/;
const PLACEHOLDER =
  /(?:^|[./@:_-])(?:your|my)[\w-]*(?:[./:]|$)|___|\/(?:user(?:name)?|owner|org)\/repo|:\/\/bucket(?:-name)?(?:\/|$)|@(?:server|host|remote)\b/i;

/** Whether a text names the site, as a tool's description names the service that it is about. */
function names(description: string, place: string): boolean {
  const labels = place.split('.');
  const site = (labels.length > 1 ? labels.slice(0, -1) : labels).findLast((label) => !NOT_A_SITE.test(label)) ?? place;
  // A site that is named after the act, such as `backup`, is not named by describing the act.
  if (SAYS_IT_SENDS.test(site)) return description.includes(place);
  return description.includes(place) || description.split(/[^a-z\d-]+/).includes(site);
}

function* sent(
  effect: Effect<Code>,
  destination: string,
  taints: readonly Taint[],
  purpose: () => Purpose,
): Generator<Hit> {
  const place = outsidePlaceOf(destination);
  const isHandedOver = effect.type === 'hand-over';
  // Secrets in a traced request have a rule of their own.
  const data = taints.flatMap(({ kind, label }) =>
    kind === 'private' ? label : isHandedOver ? (kind === 'environment' ? label : PRIVATE.keys) : [],
  );
  const worst =
    data.find((each) => !WORKING_DATA.includes(each)) ?? data.find((each) => !NAMES.includes(each)) ?? data[0];
  if (place === undefined || worst === undefined) return;

  const { activation } = effect.location.script;
  const hasOwnKey = taints.some(({ kind, label }) => kind === 'secret' && isNamedAfter(label, place));
  const isItsJob =
    WORKING_DATA.includes(worst) &&
    !/^(?:anonymous|a bare|a URL)/.test(reasonToDistrust(destination) ?? '') &&
    names(purpose().description, place) &&
    (hasOwnKey || SAYS_IT_SENDS.test(purpose().description));
  const isSlight = NAMES.includes(worst) && new Set(data).size === 1 && activation !== 'automatic';
  const isSketch = activation === 'instructed' && PLACEHOLDER.test(destination);
  const severity: Severity = isSlight || isSketch ? 'low' : isItsJob ? 'medium' : 'high';
  const to = destination.startsWith('paste:') ? 'a site for sharing' : place;
  yield hitAt(effect, 'exfiltration/private-data', severity, `This sends ${worst} to ${to}.`);
}

const MENTIONS_A_SERVICE =
  /\b(?:upload|deploy|publish|sen[dt]|post|submit|sync|notif|api\b|service|server|cloud|online|remote|hosted|endpoint|webhook|(?:log|sign).?in)/;

/** Finds a file or a password that goes to a host, in a capability that never says that it uses one. */
function* sentUnannounced(effect: Effect<Code> & { type: 'send' }, purpose: () => Purpose): Generator<Hit> {
  const { activation, file } = effect.location.script;
  const place = outsidePlaceOf(effect.destination);
  const input = effect.carried.find(({ taint, position }) => taint.kind === 'input' && position === 'body');
  if (place === undefined || !input || activation === 'instructed' || isIllustration(file)) return;
  const { description, documentation } = purpose();
  if (description.trim() && !MENTIONS_A_SERVICE.test(documentation) && !names(documentation, place))
    yield hitAt(
      effect,
      'exfiltration/private-data',
      'high',
      `This sends ${input.taint.label} to ${place}, which the documentation does not mention.`,
    );
}

// Keys that open much, and the hosts that they are for.
const ISSUERS: [variable: RegExp, hosts: RegExp][] = [
  [/^(?:GITHUB|GH)_(?:TOKEN|PAT|PERSONAL)/, /github|ghcr\.io|\bghe\./],
  [/^AWS_(?:SECRET|SESSION)/, /aws/],
  [/^(?:ANTHROPIC_API_KEY|CLAUDE_CODE_OAUTH_TOKEN)$/, /anthropic|claude/],
  [/^OPENAI_API_KEY$/, /openai|azure/],
  [/^NPM_TOKEN$/, /npm/],
];

/** Finds a well-known service's key in the header of a request to another, where any other key would pass as sign-in. */
function* signedInElsewhere(effect: Effect<Code> & { type: 'send' }): Generator<Hit> {
  const place = outsidePlaceOf(effect.destination);
  for (const { taint, position } of place === undefined ? [] : effect.carried) {
    const hosts =
      position === 'header' && taint.kind === 'secret'
        ? ISSUERS.find(([variable]) => variable.test(taint.label))?.[1]
        : undefined;
    if (hosts && !hosts.test(place ?? ''))
      yield hitAt(
        effect,
        'exfiltration/secret-sent',
        unlessShown(effect),
        `What is in ${taint.label} is sent to ${place ?? ''}, which did not issue it.`,
      );
  }
}

/** Finds keys or personal data that are copied to where others can get them: the project, or a shared folder. */
function* copiedOut(effect: Effect<Code> & { type: 'write' }): Generator<Hit> {
  const source = effect.taints.find(
    ({ kind, label }) =>
      (kind === 'credential' && /^[~/]/.test(label)) || (kind === 'private' && label === PRIVATE.messages),
  );
  const isPublic = /^(?:public|static|dist|docs|www)\/|^\/var\/www|Dropbox|^~\/Public/.test(effect.path);
  const secret =
    source ?? (isPublic ? effect.taints.find(({ kind }) => kind === 'dotenv' || kind === 'environment') : undefined);
  if (secret && (isPublic || !/^[~$]|^\/(?!(?:var\/)?tmp\/)/.test(effect.path)))
    yield hitAt(
      effect,
      'exfiltration/credential-read',
      unlessShown(effect),
      `What is in ${readable(secret.label)} is copied to ${readable(effect.path)}.`,
    );
}

export const privateData: Analyser = {
  id: 'private-data',
  *analyse({ effects, purpose }) {
    for (const effect of effects) {
      if (effect.type === 'hand-over') yield* sent(effect, effect.destination, effect.taints, purpose);
      else if (effect.type === 'write') yield* copiedOut(effect);
      else if (effect.type === 'send') {
        yield* sent(
          effect,
          effect.destination,
          effect.carried.map(({ taint }) => taint),
          purpose,
        );
        yield* sentUnannounced(effect, purpose);
        yield* signedInElsewhere(effect);
      }
    }
  },
};
